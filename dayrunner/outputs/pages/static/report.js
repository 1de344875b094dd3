"use strict";

// Ties the parts of the report to one time and one chosen courier.
{
  const day = new Day(JSON.parse(byId("day").textContent));
  const map = new DayMap(day, choose);
  const timeline = new Timeline(day, choose);
  const player = new Player(day, show);

  function choose(courier) {
    map.choose(courier);
    timeline.choose(courier);
    showRoute(day, courier);
  }

  function show(at) {
    const count = (holds) => day.requests.reduce((total, request) => total + holds(request), 0);
    const served = (request) => request.status === "served" && request.closed <= at;
    const counts = {
      "couriers busy": map.show(at),
      "requests open": count((request) => isOpen(request, at)),
      "served so far": count(served),
      "of them late": count((request) => served(request) && request.late > 0),
    };
    byId("counts").replaceChildren(
      ...Object.entries(counts).flatMap(([label, n]) => [html("b", {}, figure(n)), html("span", {}, label)]),
    );
    timeline.show(at);
  }

  player.goTo(player.busiestAt);
  if (timeline.listed.length) choose(timeline.listed[0]);
}
