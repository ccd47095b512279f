"""Sampling a program on a back end or through a sampler.

A fake device runs here, on Aer with its noise model. Any other back end may charge, and gets a job
only after it has been confirmed.
"""

import sys
from collections.abc import Callable, Mapping
from typing import Any
from warnings import catch_warnings, filterwarnings

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2, PrimitiveResult
from qiskit.providers import BackendV2
from qiskit.result import Result

from qhdcircuits.compiler.program import Program, require_program
from qhdcircuits.gates.base.flatten import flatten
from qhdcircuits.hardware import devices
from qhdcircuits.hardware.noise import noisy_bits
from qhdcircuits.hardware.routing import Routed, route
from qhdcircuits.results.decoding import Decoder
from qhdcircuits.results.samples import Samples
from qhdcircuits.support.checks import require_counts, require_delta
from qhdcircuits.support.errors import InputError
from qhdcircuits.support.memory import require_memory
from qhdcircuits.support.records import fresh_seed

_MOST_IBM_SHOTS = 10**7
_LOCAL_MODE = "the runtime's local mode checks its options, but only a real device applies them."


def _print_job_id(job_id: str) -> None:
    print(f"Submitted job {job_id}", file=sys.stderr, flush=True)


def sample(
    program: Program,
    backend: BackendV2 | BaseSamplerV2 | str,
    *,
    shots: int = 4096,
    seed: int | None = None,
    delta: float = 1.0,
    confirm: bool | Callable[[Routed], bool] = False,
    on_submit: Callable[[str], None] = _print_job_id,
    runtime_options: Mapping[str, Any] | None = None,
) -> Samples:
    """Route a program, measure it, and decode the shots to points of the box.

    Args:
        program: From `compile_problem`.
        backend: A name such as `"fake_fez"` or `"ibm_fez"`, a back end, or any `SamplerV2`.
            A fake device runs on Aer with its noise model. A sampler gets the circuit routed
            for its back end, or the flat circuit if it has none.
        shots: How many samples to take.
        seed: For a back end that is simulated. A sampler keeps its own seed.
        delta: The δ of the success probability.
        confirm: A back end that is not a known simulator may charge, and gets a job only if
            this is True, or a function that returns True when shown the routed circuit.
        on_submit: Called with the id of such a job before waiting. By default it is printed.
        runtime_options: For IBM's `SamplerV2`, as `{"dynamical_decoupling": {"enable": True}}`.
            A fake device then runs in the runtime's local mode, which checks them and no more.

    Returns:
        The point of each shot, and the figures of them all.

    Raises:
        InputError: If the circuit does not fit the back end, or a paid job is not confirmed.

    >>> from qiskit.primitives import StatevectorSampler
    >>> from qhdcircuits import Problem, compile_problem
    >>> program = compile_problem(Problem("(x - 1)^2", (-2, 2)), qubits=3, steps=5, method="gauge")
    >>> sample(program, StatevectorSampler(seed=1), shots=100).best_x
    {'x': 1.0}
    """
    require_program(program)
    require_counts(shots=shots, seed=seed)
    require_delta(delta)
    if not shots:
        raise InputError("a back end needs at least one shot")
    sampler, device = _sampler_and_device(backend)
    if (devices.is_real_name(backend) or devices.is_ibm(device)) and shots > _MOST_IBM_SHOTS:
        raise InputError(f"IBM takes up to {_MOST_IBM_SHOTS:,} shots in a job, not {shots:,}")
    require_memory(32 * shots * program.num_qubits, f"taking {shots:,} shots", "Use fewer.")
    may_charge = devices.is_real_name(backend) or not (device is None or devices.is_free(device))
    if runtime_options and sampler is not None:
        raise InputError("a sampler has its own options, so give it no runtime_options")
    routed = None if device is None else route(program, device)
    circuit = routed.circuit if routed else flatten(program.circuit(measure=True))
    if sampler is not None or may_charge:
        seed = None
    elif seed is None:
        seed = fresh_seed()

    warnings = routed.warnings if routed else []
    is_ibm = devices.is_real_name(backend) or devices.is_ibm(device)
    if sampler is None and (is_ibm or runtime_options):
        sampler = _runtime_sampler(device, runtime_options or {}, seed)
        warnings += [] if is_ibm else [_LOCAL_MODE]
    if routed and may_charge:
        _require_confirmation(routed, confirm)
    decoder, job_id = Decoder.of(program), None
    engine = routed.backend if routed else type(sampler).__name__
    if sampler is None and device is not None and seed is not None and devices.is_model(device):
        bits = noisy_bits(circuit, device.target, shots, seed)
    else:
        with devices.runtime_errors(f"cannot run on {engine}"), catch_warnings():
            # `warnings` says this in fewer words.
            filterwarnings("ignore", ".*no effect in local testing mode")
            job = _submit(circuit, sampler or device, shots, seed)
        if may_charge:
            on_submit(job_id := job.job_id())
        with devices.runtime_errors(f"the job on {engine} gave no result"):
            bits = _bits(job.result(), decoder)
    return decoder.samples_of(
        bits,
        delta,
        engine=engine,
        seed=seed,
        job_id=job_id,
        routing=routed and routed.as_dict(),
        warnings=warnings,
    )


def _runtime_sampler(device: Any, options: Mapping[str, Any], seed: int | None) -> BaseSamplerV2:
    own = {} if seed is None else {"simulator": {"seed_simulator": _scattered(seed)}}
    arguments = {"options": {**own, **options}} if options else {}
    try:
        return devices.runtime().SamplerV2(mode=device, **arguments)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        reason = " ".join(str(error).partition("For further information")[0].split())
        raise InputError(f"the runtime refuses these options: {reason}") from error


def _scattered(seed: int) -> int:
    """Aer seeds shot k with its seed + k, so that near seeds would share most of their shots."""
    return int(np.random.default_rng(seed).integers(2**31))


def _require_confirmation(routed: Routed, confirm: bool | Callable[[Routed], bool]) -> None:
    answer = confirm(routed) if callable(confirm) else confirm
    if answer is not True:
        advice = "" if callable(confirm) else " Pass confirm=True."
        raise InputError(
            f"{routed.backend} may charge for this job, and it was not confirmed, so nothing "
            f"was submitted.{advice}"
        )


def fetch(job_id: str, decoder: Decoder, *, delta: float = 1.0) -> Samples:
    """Wait for a job that was submitted to IBM earlier, and decode its result."""
    require_delta(delta)
    with devices.runtime_errors(f"cannot fetch job {job_id}"):
        job = devices.runtime().QiskitRuntimeService().job(job_id)
        bits, device = _bits(job.result(), decoder), job.backend()
    expected = decoder.grid.num_qubits + decoder.ancillas
    if bits.shape[1] != expected:
        raise InputError(
            f"job {job_id} measured {bits.shape[1]} bits, and the decoder is for {expected}"
        )
    return decoder.samples_of(bits, delta, engine=device.name if device else "ibm", job_id=job_id)


def _sampler_and_device(
    backend: BackendV2 | BaseSamplerV2 | str,
) -> tuple[BaseSamplerV2 | None, BackendV2 | None]:
    if isinstance(backend, str):
        return None, devices.find_backend(backend)
    if isinstance(backend, BackendV2):
        return None, backend
    if not isinstance(backend, BaseSamplerV2):
        raise InputError(
            f"expected a BackendV2, a SamplerV2 or a name, not {type(backend).__name__}"
        )
    # Samplers show their back end as a property or a method, and Aer's only privately.
    device = getattr(backend, "backend", None) or getattr(backend, "_backend", None)
    device = device() if callable(device) else device
    return backend, device if isinstance(device, BackendV2) else None


def _submit(circuit: QuantumCircuit, runner: Any, shots: int, seed: int | None) -> Any:
    if isinstance(runner, BaseSamplerV2):
        return runner.run([circuit], shots=shots)
    scattered = None if seed is None else _scattered(seed)
    # From 15 qubits, Aer's gate fusion can give a wrong state.
    wanted = {"seed_simulator": scattered, "fusion_enable": False}
    known = {name: value for name, value in wanted.items() if name in runner.options}
    return runner.run(circuit, shots=shots, **known)


def _bits(result: Any, decoder: Decoder) -> np.ndarray:
    """A row for each shot: `point` and then `leak`, bit 0 first."""
    if isinstance(result, Result):
        return np.random.default_rng(0).permutation(decoder.bits_of(result.get_counts()))
    if not (isinstance(result, PrimitiveResult | list) and len(result)):
        raise InputError("the job's result is empty, or is not that of a sampler")
    data = getattr(result[0], "data", {})
    if "point" not in data:
        raise InputError("the result has no register named point, so its circuit is not from qhd")
    if not data["point"].num_shots:
        raise InputError("the job's result is empty: it has no shots")
    return np.hstack(
        [data[name].to_bool_array(order="little") for name in ("point", "leak") if name in data]
    )
