"""The checker that jaxtyping wraps around the source in tests. An int passes for a float."""

from beartype import BeartypeConf, beartype

check = beartype(conf=BeartypeConf(is_pep484_tower=True))
