from inspect import getdoc
from pathlib import Path

import click

from dayrunner.cli import options as shared
from dayrunner.cli.importing import save_and_announce
from dayrunner.generators import RECIPES, find, generate


def _list_recipes(ctx: click.Context, option: click.Parameter, wanted: bool) -> None:
    if not wanted:
        return
    formatter = ctx.make_formatter()
    for name in RECIPES:
        recipe = find(name)
        argument = {"none": "", "optional": " [FILE]", "required": " FILE"}[recipe.base_file]
        with formatter.section(name + argument):
            formatter.write_text((getdoc(recipe) or "").partition("\n\n")[0])
            fields = recipe.model_fields.items()
            if fields:
                formatter.write_dl([(f"{key}={f.default}", f.description or "") for key, f in fields])
    click.echo(formatter.getvalue(), nl=False)
    ctx.exit()


@click.command("generate", epilog=f"Recipes: {', '.join(RECIPES)}.")
@click.argument("recipe")
@click.argument("file", type=click.Path(path_type=Path), required=False)
@shared.seed
@shared.settings_of("A setting of the recipe; see --list. Repeatable.")
@shared.out()
@click.option(
    "--list",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list_recipes,
    help="List the recipes with their settings.",
)
def command(recipe: str, file: Path | None, seed: int, options: dict[str, str], out: Path) -> None:
    """Write a synthetic scenario. Some recipes build on a FILE."""
    save_and_announce(generate(recipe, seed, options, file), out)
