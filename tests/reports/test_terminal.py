from monitor.cli.output import draw
from monitor.reports.document import GAP, Chart, Figure, Headline, KeyFigures, Text
from monitor.wording.table import Table


def test_blocks_are_parted_by_one_blank_line_and_paragraphs_run_on(capsys):
    draw(
        [
            Headline("Stop.", "Z is 3."),
            Text("First."),
            Table("Has no rows", ["A"], []),
            Chart("Not for a terminal", "", {}),
            Text("Take care.", "warning"),
            Text("Chances", "heading"),
            KeyFigures([Figure("Null", "5%", "ratio 1"), Figure("Design", "90%")]),
            GAP,
            Text("Second."),
            GAP,
            GAP,
            Text("x" * 60 + " " + "y" * 60, "verbatim"),
        ]
    )
    assert capsys.readouterr().out.split("\n\n") == [
        "Stop.\nZ is 3.",
        "First.\nWarning: Take care.",
        "Chances\nNull    5% (ratio 1)\nDesign  90%",
        "Second.",
        "x" * 60 + " " + "y" * 60 + "\n",
    ]


def test_users_text_cannot_act_on_the_terminal(capsys):
    text = "[red]\x1b[2J"
    draw(
        [
            Headline(text, text),
            KeyFigures([Figure(text, text, text)]),
            Table(text, [text], [[text]]),
        ]
    )
    out = capsys.readouterr().out
    assert "\x1b" not in out
    assert out.count("[red]\\x1b[2J") == 8
