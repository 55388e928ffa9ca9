"""Run a kernel from start to finish on the chain driver."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PyTree
from numpyro.infer.mcmc import MCMCKernel

from jaxava._batching import in_batches
from jaxava._checks import check_count, check_instance
from jaxava._errors import InputError
from jaxava._progress import Progress, Reporter, progress_bar
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._driver import count_chains
from jaxava.samplers._kernel import Kernel
from jaxava.samplers._model import ModelTarget
from jaxava.samplers._populations import Drive, adopt, kernel_step, report_of, start_states
from jaxava.samplers._target import Target, check_starts
from jaxava.samplers._trees import strongly_typed, take

_CHUNK = 250
_CHUNK_VALUES = 2**24
_DEFAULT_CHAINS = 8


@dataclass(frozen=True, eq=False)
class Run:
    """What `sample` returns, as NumPy arrays.

    Attributes:
        draws: the target's quantities, with leading axes (chain, draw).
        diagnostics: by (chain, draw); the mean acceptance and total counts since the draw before.
        warmup: the same by chain, for the whole warm-up.
        report: the kernel's report at the end, with a leading population axis.
    """

    draws: PyTree
    diagnostics: Diagnostics
    warmup: Diagnostics
    report: dict[str, np.ndarray]


def sample(
    kernel: Kernel | MCMCKernel,
    target: Target,
    positions: PyTree = None,
    *,
    seed: int = 0,
    chains: int | None = None,
    warmup: int = 1000,
    draws: int = 1000,
    thin: int = 1,
    populations: int = 1,
    progress: bool | Reporter = False,
) -> Run:
    """Warm up and sample. New data, seeds and lengths reuse the compilation.

    Args:
        kernel: one of this package's; or, on a `ModelTarget`, one of NumPyro's, which starts its
            own chains and compiles for each run.
        target: the posterior.
        positions: the starts, with a leading chain axis. A `ModelTarget` can draw its own.
        seed: with the other arguments, fixes the result.
        chains: how many starts to draw if none are given; 8 by default.
        warmup: steps that tune the kernel and are not kept.
        draws: draws kept of each chain.
        thin: steps for each draw.
        populations: equal shares of the chains that neither interact nor tune together, and so can
            run on separate cores.
        progress: whether to show progress, or a function that is given each `Progress`.
    """
    check_instance("kernel", kernel, MCMCKernel)
    check_instance("target", target, Target)
    for name, value in (("draws", draws), ("thin", thin), ("populations", populations)):
        check_count(name, value)
    check_count("seed", seed, 0)
    check_count("warmup", warmup, 0)
    positions = strongly_typed(positions)
    chains = _chain_count(target, positions, chains, populations)
    start_key, run_key = jax.random.split(jax.random.key(seed))

    if isinstance(kernel, Kernel):
        starts = start_key, positions, chains, populations, jnp.asarray(warmup)
        states, quantities = start_states(kernel, target, *starts), target.quantities
        check_starts(states.chains)
        sizes = chains // populations, _capacity(states.chains.position), 1
        drive = Drive(kernel_step, (kernel, target), *sizes)
    elif positions is None and isinstance(target, ModelTarget):
        step, states, quantities = adopt(kernel, target, start_key, chains, warmup)
        drive = Drive(step, None, 1, _capacity(getattr(states, kernel.sample_field)), 4)
    else:
        raise InputError(
            f"NumPyro's {type(kernel).__name__} starts its own chains; give it a ModelTarget "
            "and no positions"
        )

    # A chunk of warm-up is one record, whose tally covers all of its steps.
    warming = [(1, min(_CHUNK, warmup - done)) for done in range(0, warmup, _CHUNK)]
    sampling = [(min(drive.capacity, draws - n), thin) for n in range(0, draws, drive.capacity)]
    records, done = [], 0
    with progress_bar(progress) as report:
        for index, (kept, steps) in enumerate(warming + sampling):
            states, *record = drive(jax.random.fold_in(run_key, index), states, kept, steps)
            records.append(record)
            done += kept * steps
            stage = "warm-up" if index < len(warming) else "sampling"
            report(Progress(done, warmup + draws * thin, stage))

    everything = jax.tree.map(lambda *chunks: np.concatenate(chunks, 1), *records)
    drawn, tallies = take(everything, np.s_[:, len(warming) :])
    spent = Diagnostics(*(tally[:, : len(warming)].sum(1) for tally in everything[1]))
    tuned = report_of(kernel, states.tuning) if isinstance(kernel, Kernel) else {}
    return Run(
        draws=in_batches(quantities, drawn, axes=2),
        diagnostics=tallies._replace(acceptance=tallies.acceptance / thin),
        warmup=spent._replace(acceptance=spent.acceptance / max(warmup, 1)),
        report=jax.device_get(tuned),
    )


def _capacity(positions: PyTree) -> int:
    """The draws in a chunk: fewer of large positions, to bound the device's memory."""
    values = sum(leaf.size for leaf in jax.tree.leaves(positions))
    return min(max(_CHUNK_VALUES // max(values, 1), 1), _CHUNK)


def _chain_count(target: Target, positions: PyTree, chains: int | None, populations: int) -> int:
    if positions is not None:
        given = count_chains(positions)
        if chains not in (None, given):
            raise InputError(f"chains is {chains} but the positions hold {given}; leave chains out")
        chains = given
    elif not isinstance(target, ModelTarget):
        raise InputError(f"{type(target).__name__} cannot draw its own starts; give positions")
    chains = _DEFAULT_CHAINS if chains is None else chains
    check_count("chains", chains)
    if chains % populations:
        raise InputError(f"{chains} chains do not make {populations} equal populations; change one")
    return chains
