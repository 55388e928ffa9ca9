from jaxava.workflow._page import write_page


def test_warnings_that_differ_only_in_their_numbers_are_folded_and_kept(tmp_path):
    warnings = ["gas has 20 samples", "the tie is <weak>", "gas has 9 samples"]
    write_page(tmp_path / "a.html", "base.html.jinja", title="A", credit="", warnings=warnings)
    folded, _, rest = (tmp_path / "a.html").read_text().partition("</details>")
    assert "<summary>Gas has 20 samples." in folded and "<p>Gas has 9 samples.</p>" in folded
    assert '<p class="warning">The tie is &lt;weak&gt;.</p>' in rest
