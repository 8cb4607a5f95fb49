"""One document gives the text, the JSON, the CSV and the HTML."""

import io
import json
import math

import numpy as np

from convsf.document import Column, Document, Result, Section, Source, Table, data, field
from convsf.document.exchange import write_json


class Sample(Result):
    warnings = ("give `density=250`",)

    def document(self):
        rows = [{"name": "=<b>1", "value": 0.1 + 0.2}, {"name": "b", "value": math.inf}]
        columns = [Column("name", "name", numeric=False), Column("value", "value")]
        parts = [
            field("β", "3.8", beta=np.float64(3.8)),
            None,
            Section("Inputs", [field("load", "<i>", load="x"), data(rtol=1e-9)], key="inputs"),
            Table(columns, rows, key="rows", csv=["name", "value"]),
        ]
        return Document("Sample", ["It holds."], parts, self.warnings, [Source("A book", True)])


def test_text_leads_with_the_conclusion_and_the_warnings():
    assert str(Sample()).splitlines() == [
        "It holds.", "warning: give `density=250`", "", "β  3.8", "", "Inputs", "  load  <i>", "",
        "name   value", "-----  -----", "=<b>1    0.3", "b        inf", "", "Sources",
        "  A book (second-hand)",
    ]  # fmt: skip


def test_json_is_strict_and_is_what_to_dict_gives():
    stream = io.StringIO()
    write_json(Sample().document(), stream)
    content = json.loads(stream.getvalue())
    assert content == Sample().to_dict()
    assert content["inputs"] == {"load": "x", "rtol": 1e-9}
    assert [row["value"] for row in content["rows"]] == [0.30000000000000004, None]
    assert content["sources"][0]["second_hand"] is True


def test_users_text_stays_text():
    assert Sample().to_csv() == "name,value\n'=<b>1,0.30000000000000004\nb,\n"
    html = Sample()._repr_html_()
    assert "=&lt;b&gt;1" in html and "<i>" not in html and "<b>" not in html
