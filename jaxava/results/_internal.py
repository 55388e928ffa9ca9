"""What the other packages may use beyond the public names. None of it is promised to users."""

from jaxava.results._archive import Archive
from jaxava.results._checkpoint import Checkpoint, is_packed, pack, unpack
from jaxava.results._diagnostics import joint_ess
from jaxava.results._identity import (
    Fingerprint,
    budget_differs,
    differences,
    fingerprint,
    with_defaults,
)
from jaxava.results._result import (
    DEAD,
    FAILED,
    NOT_CONVERGED,
    OK,
    STATUSES,
    UNLIKE,
    concatenate,
    count_unlike,
    has_result,
    in_true_time,
    statuses_of,
)
from jaxava.results._running import Reservoir, Running, flattened, section
from jaxava.results._scores import label_truth, score
from jaxava.results._summaries import (
    FACIES_INDEX,
    STATISTICS,
    UNCERTAIN,
    UNITS,
    diagnose_draws,
    label_draws,
    summarize_draws,
    summarize_facies,
    summarize_fit,
    with_impedances,
)
