import click


@click.command("strategies")
@click.argument("names", metavar="[NAME]...", nargs=-1)
def command(names: tuple[str, ...]) -> None:
    """List the routing strategies and waiting rules, or those named, with their settings and defaults."""
    from dayrunner.runs.catalogue import listings
    from dayrunner_core.errors import InputError, suggest
    from dayrunner_routing import DEFAULT_STRATEGY
    from dayrunner_scheduling import DEFAULT_WAITING

    sections = {
        "Routing strategies (--strategy)": (listings("routing"), DEFAULT_STRATEGY),
        "Waiting rules (--waiting)": (listings("scheduling"), DEFAULT_WAITING),
    }
    known = [listing.name for found, _ in sections.values() for listing in found]
    for name in names:
        if name not in known:
            raise InputError(f"no strategy or waiting rule is called {name!r}{suggest(name, known)}")
    page = click.get_current_context().make_formatter()
    for heading, (found, default) in sections.items():
        if not (shown := [listing for listing in found if not names or listing.name in names]):
            continue
        with page.section(heading):
            for listing in shown:
                page.write_paragraph()
                mark = " (default)" if listing.name == default else ""
                page.write_text(click.style(listing.name, bold=True) + mark)
                with page.indentation():
                    page.write_text(listing.description)
                    if listing.settings:
                        with page.indentation():
                            page.write_dl(
                                [(f"{s.name}={s.default}", s.description) for s in listing.settings]
                            )
    click.echo(page.getvalue(), nl=False)
