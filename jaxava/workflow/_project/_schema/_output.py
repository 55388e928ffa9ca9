"""What a run writes beside its store and its report."""

from jaxava.workflow._project._schema._base import Section


class OutputSection(Section):
    """`segy` names variables of the result ("vp_p10"), quantities ("vp") or statistics ("p10")."""

    segy: list[str] = ["facies_probability", "most_probable_facies", "mean"]
    las: bool = True
