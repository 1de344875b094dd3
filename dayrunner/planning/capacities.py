"""Sets the capacity that `plan` was given against the loads that its file has."""

from collections.abc import Mapping

from dayrunner.scenarios.kinds import load_prefix
from dayrunner.scenarios.loads import Dimension, dimension_name
from dayrunner.scenarios.records import TableRecords
from dayrunner.tables.cells import shown


def settle_capacity(orders: TableRecords, stated: Mapping[str, float]) -> tuple[dict[str, float], list[str]]:
    """The capacity by dimension, and what was assumed."""
    capacity, assumptions, diagnostics = dict(stated), [], orders.diagnostics
    filled = (name for name, values in orders.columns.items() if load_prefix(name) == "load" and any(values))
    loads = list(map(dimension_name, filled))
    if "" in capacity and "" not in loads:
        amount, unlimited = capacity.pop(""), [name for name in loads if name not in stated]
        if unlimited[1:]:
            example = ", ".join(f"{name}={amount:g}" for name in unlimited)
            diagnostics.refuse(
                f"{orders.path}: it has several loads; name them, as in --capacity {example!r}"
            )
        elif not unlimited:
            orders.columns["load_orders"] = [1] * len(orders.row_numbers)
            assumptions.append("No column holds a load, so the capacity counts orders.")
        capacity[unlimited[0] if unlimited else "orders"] = amount
    for name in capacity if orders.header_is_valid else ():
        if (amounts := orders.columns.get(column := Dimension(name).column("load"))) is None:
            remedy = diagnostics.remedies.map("requests", "HEADING", column)
            diagnostics.refuse(
                f"{orders.path}: --capacity limits {shown(name)}, but no column holds that; {remedy}"
            )
        else:
            empty = (number for number, each in zip(orders.row_numbers, amounts, strict=True) if each is None)
            orders.note_rows(
                [n for n in empty if n not in orders.bad_rows], "the load is empty, and so takes no room"
            )
    if capacity:
        assumptions.append("A vehicle may come back to the depot to load again.")
    elif loads:
        assumptions.append("A vehicle has room for any load (--capacity).")
    return capacity, assumptions
