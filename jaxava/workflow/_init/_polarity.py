"""The polarity of a draft, with what the stacks' textual headers say of it."""

from jaxava.io._internal import polarity_statements, stated_polarity, textual_header
from jaxava.workflow._init._sorting import Sorted
from jaxava.workflow._init._toml import Page
from jaxava.workflow._project._reading import BLANK


def write_polarity(page: Page, files: Sorted, *, is_tied: bool) -> None:
    """A header is quoted and not obeyed, since it often outlives a change of polarity."""
    found_by = "The tie finds the polarity, but state it if you know it."
    page.table(
        "tie", found_by if is_tied else "No well can be tied, so nothing shows the polarity."
    )
    quotes: dict[str, str] = {}
    for item in files.segy:
        if item.path in files.used and (said := polarity_statements(textual_header(item.path))):
            quotes.setdefault(" / ".join(said), item.path.name)
    for quote, name in quotes.items():
        polarity = stated_polarity(quote)
        meaning = (
            f'which is "{polarity}" here'
            if polarity
            else "which does not settle it, since companies name polarities differently"
        )
        page.comment(f'The textual header of {name} says "{quote}", {meaning}.')
    stated = {stated_polarity(quote) for quote in quotes} - {None}
    likely = stated.pop() if len(stated) == 1 else "normal"
    hint = '"normal" if a peak is an increase of impedance, or "reversed"'
    page.key("polarity", likely if is_tied else BLANK, hint, active=not is_tied)
