"""Routes for one day's figures and its report."""

from datetime import date
from typing import Annotated

from fastapi import Path, Response

from dayrunner_core.errors import InputError
from dayrunner_web.answers.operations import DayFigures, day_figures
from dayrunner_web.api.dependencies import router_for
from dayrunner_web.api.operation_access import ReaderAccess
from dayrunner_web.problems import ProblemError

router = router_for("days")

PathDate = Annotated[date, Path(alias="date")]


@router.get("/{operation}/days/{date}")
async def read_day(access: ReaderAccess, day: PathDate) -> DayFigures:
    """The latest 400 days are kept. On a day without work, everything is 0."""
    return day_figures(access.state, day)


@router.get(
    "/{operation}/days/{date}/report",
    response_class=Response,
    responses={200: {"content": {"text/html": {}}}},
)
async def read_day_report(access: ReaderAccess, day: PathDate) -> Response:
    """The file that `dayrunner report --day` writes. It reads the journal, so it takes seconds or more."""
    if day.toordinal() not in access.state.days:
        raise ProblemError(404, f"no request ended on {day}, and nobody drove")
    await access.site.backend.flush()
    try:
        page = await access.site.tools.day_report(access.operation, day)
    except InputError as error:
        raise ProblemError(409, str(error)) from None
    attachment = f'attachment; filename="{access.operation}-{day}.html"'
    return Response(page, media_type="text/html", headers={"Content-Disposition": attachment})
