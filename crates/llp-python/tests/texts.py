"""Seeded files whose strings hold what looks like structure, with some rows that are very long."""

import csv
import io
import json
from xml.sax.saxutils import escape, quoteattr

PIECES = ["a", "word ", "é", "日本", "🙂", '"', ",", "\n", "]}", '[{"', "<row>", "\\", "-->", "1-0"]


def _words(rng, number):
    return "x" + "".join(rng.choices(PIECES, k=6000 if number % 97 == 50 else rng.randrange(30)))


def _rows(rng):
    # Only the last row shows that `n` is no integer.
    numbers = [*range(399), 0.5]
    return [{"n": number, "text": _words(rng, int(number))} for number in numbers]


def of_json(rng):
    rows = _rows(rng)
    document = {"other": _rows(rng)[:90], "items": rows, "last": {"items": [1]}}
    return json.dumps(document, ensure_ascii=False), {"rows": ".items[]"}, rows


def of_csv(rng):
    rows, text = _rows(rng), io.StringIO()
    writer = csv.DictWriter(text, ["n", "text"])
    writer.writeheader()
    writer.writerows(rows)
    return "\ufeff" + text.getvalue(), {}, rows


def of_xml(rng):
    rows = _rows(rng)
    items = (
        f"<row n='{row['n']}' copy={quoteattr(row['text'])}><!-- <row> -->"
        + (f"<t><![CDATA[{row['text']}]]></t>" if at % 2 else f"<t>{escape(row['text'])}</t>")
        + "</row>\n"
        for at, row in enumerate(rows)
    )
    keywords = {"rows": ".all.row", "columns": ["n=.@n", "text=.t"]}
    return f"<all><not><row n='7'/></not>{''.join(items)}</all>", keywords, rows


def of_fastq(rng):
    rows = []
    for number in range(400):
        length = 20_000 if number % 97 == 50 else rng.randrange(1, 80)
        sequence, quality = ("".join(rng.choices(it, k=length)) for it in ["ACGT", "@+A"])
        rows.append(
            {"id": f"é{number}", "description": None, "sequence": sequence, "quality": quality}
        )
    return "".join("@{id}\n{sequence}\n+\n{quality}\n".format(**row) for row in rows), {}, rows


def of_pgn(rng):
    rows, games = [], []
    for number in range(300):
        moves = rng.choices(["e4", "Nf3", "O-O", "Qxd8+"], k=4000 if number % 97 == 50 else 9)
        asides = ["", "", "{é\n\n[Event ( 1-0} ", "(d4 (c4) d5) "]
        body = "".join(f"{move} {rng.choice(asides)}" for move in moves)
        games.append(f'[Event "日本 ] {number}"]\n\n1. {body}1-0\n\n')
        rows.append({"event": f"日本 ] {number}", "moves": moves})
    return "".join(games), {"columns": ["event=.Event", "moves:text[]=Move/san"]}, rows


MAKERS = {"json": of_json, "csv": of_csv, "xml": of_xml, "fastq": of_fastq, "pgn": of_pgn}
