"""What the report says, and in what order."""

from dataclasses import replace

from automodal.common.notices import Caution
from automodal.dashboard import report


def body_of(page):
    return page[page.rindex("<body>") :]


def test_warnings_come_first_and_the_doubtful_follow_the_modes(result):
    faint = replace(result.modes[2], reason="It is <faint>.")
    changes = {
        "modes": result.modes[:2],
        "rejected": (faint,),
        "doubtful": (faint.candidate,),
        "notices": ("A mere note.", Caution("Look <here>.")),
    }
    body = body_of(report(replace(result, refinement=replace(result.refinement, **changes))))
    parts = [
        "Look &lt;here&gt;.",
        'aria-label="Modes"',
        'aria-label="Doubtful"',
        "&lt;faint&gt;",
        "A mere note.",
    ]
    places = [body.index(part) for part in parts]
    assert places == sorted(places)
    assert body.count("Look &lt;here") == 1
    assert "<h2>Warnings" not in body_of(report(result))
