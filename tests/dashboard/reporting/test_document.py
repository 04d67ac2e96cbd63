"""What the report says, and in what order."""

import re
from dataclasses import replace

from automodal.common.notices import Caution
from automodal.dashboard import report


def body_of(page):
    return page[page.rindex("<body>") :]


def test_warnings_come_first_and_the_doubtful_follow_the_modes(result):
    faint = replace(result.modes[2], reason="It is <faint>.")
    changes = {
        "modes": (result.modes[0], replace(result.modes[1], notices=(Caution("It leaks."),))),
        "rejected": (faint,),
        "doubtful": (faint.candidate,),
        "notices": ("A mere note.", Caution("Look <here>.")),
    }
    body = body_of(report(replace(result, refinement=replace(result.refinement, **changes))))
    parts = [
        "Look &lt;here&gt;.",
        "Mode 2: It leaks.",
        'aria-label="Modes"',
        'aria-label="Doubtful"',
        "&lt;faint&gt;",
        "A mere note.",
    ]
    places = [body.index(part) for part in parts]
    assert places == sorted(places)
    assert body.count("Look &lt;here") == 1
    assert "<h2>Warnings" not in body_of(report(result))


def test_title_author_date_and_comments_stay_text(result):
    given = {name: f"<i>{name}</i>" for name in ("title", "author", "date", "comments")}
    body = body_of(report(result, **given))
    assert all(f"&lt;i&gt;{name}&lt;/i&gt;" in body for name in given)
    assert "<i>" not in body and f"Modal analysis of {result.frf.name}" in body
    assert re.search(r"<p>Modal analysis · \d{4}-\d\d-\d\d</p>", body_of(report(result)))
