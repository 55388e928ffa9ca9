import json

import numpy as np
from promises import problems, sampler_states


def test_no_samplers_state_changes_form_within_a_version():
    recorded = json.loads(sampler_states.RECORD.read_text(encoding="utf-8"))
    now = sampler_states.present(problems)
    assert sampler_states.changed(recorded, now) == [], "raise the version in pyproject.toml"
    assert now == recorded, "to record these, run tests/promises/sampler_states.py"


def test_a_new_name_rank_or_kind_is_another_form_unless_the_version_rose():
    states = (
        {"a": np.zeros(2)},
        {"b": np.zeros(2)},
        {"a": np.zeros((2, 1))},
        {"a": np.zeros(2, int)},
    )
    first, *others = ({"version": "1", "forms": {"x": sampler_states.form(x)}} for x in states)
    for other in others:
        assert sampler_states.changed(first, other) == ["x"]
        assert sampler_states.changed(first, other | {"version": "2"}) == []
