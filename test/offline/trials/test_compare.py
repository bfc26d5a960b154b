from html.parser import HTMLParser

from support import PLANE


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_report_is_self_contained_and_markup_stays_text(cli, recorded, tmp_path):
    model, log, truth = recorded
    hostile = model.rename(tmp_path / "<script>alert($x$)<b>.yaml")
    log.write_text(log.read_text().replace("\n", ",<i>label\n", 1))
    result = cli("compare", hostile, log, "--truth", truth, "--json")
    page = Page((tmp_path / "report.html").read_text())
    assert not page.tags & {"script", "b", "i"}
    assert hostile.name in page.text
    assert "<i>label" in page.text
    assert result["verdict"] in page.text
    assert len(page.sources) == 4
    assert all(source.startswith("data:") for source in page.sources)
    assert (
        result["policies"]["greedy"]["rmse"]
        == cli("replay", hostile, log, "--truth", truth, "--policy", "greedy", "--json")["rmse"]
    )


def test_verdict_when_planning_pays(cli):
    verdict = cli("compare", "demo", "--seeds", 3, "--slots", 80, "--horizon", 5, "--json")[
        "verdict"
    ]
    assert verdict.startswith("Planning beats round robin")
    assert "is larger than the scatter" in verdict


def test_verdict_when_sensors_are_alike(cli, model_file):
    alike = model_file(
        PLANE.replace("0.09", "0.04").replace("[vx, vy], R: 0.01", "[x, y], R: 0.04")
    )
    verdict = cli("compare", alike, "--seeds", 4, "--slots", 80, "--json")["verdict"]
    assert verdict.startswith("Planning does not clearly beat")
    assert "no larger than the scatter" in verdict


def test_verdict_warns_when_the_filter_is_lost(cli, recorded):
    model, log, truth = recorded
    truth.write_text("t,x,y\n" + "".join(f"{t},50,50\n" for t in range(20)))
    assert (
        "Do not rely on this" in cli("compare", model, log, "--truth", truth, "--json")["verdict"]
    )
