"""The claims of the paper's Supplement."""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import simpson

import abm
import theory
from scenarios.paper.claim import CONTINUOUS, JUMP, Claim, equal, listed, number, p_c, system, transitions_are
from scenarios.paper.common import equations
from theory import closed_forms

_STEP = 1e-6  # of a difference quotient
_SUMS = 1e-12  # what rounding leaves of sums of up to 10,000 terms


def graphical_solutions() -> Iterator[Claim]:
    abrupt, gentle, smooth = system((1, 1), 2, 1), system((1, 0), 2, 1), system("none", 8, abm.Smoothstep())
    yield number("Figure S2", "With q(2) = 1 the jump is at p =", "0.2374", p_c(abrupt))
    yield equal("Figure S2", "With q(2) = 0 the transition is at p = 0.1.", abs(p_c(gentle) - 0.1), 1e-7)
    f = np.linspace(0.01, 1, 20_001)
    gap = abrupt.F(f, p_c(abrupt)) / f - 1
    statement = "At the jump, F is tangent to the identity at some f > 0."
    yield Claim(
        "Figure S2",
        statement,
        f"F / f − 1 peaks at {gap.max():.1e}, at f = {f[gap.argmax()]:.3f}",
        abs(gap.max()) < 1e-6 and 0 < gap.argmax() < len(f) - 1,
    )
    difference = abs(gentle.F(1e-9, p_c(gentle)) / 1e-9 - 1)
    yield equal("Figure S2", "At the continuous transition, F has slope 1 at the origin.", difference, _STEP)
    slopes = [
        (system((1, q2), k_s, 1).F(1e-9, 0.2) / 1e-9, closed_forms.slope_at_origin(0.2, 5, k_s, q2))
        for q2, k_s in ((0.3, 2), (0.85, 5))
    ]
    yield equal(
        "Supplement II",
        "F′(0) = (p k_s k (1 − q(2)))².",
        max(abs(found / formula - 1) for found, formula in slopes),
        _STEP,
    )

    def solutions(of: theory.System, p: float) -> int:
        f = np.linspace(0, 1, 4001)
        return int(np.count_nonzero(np.diff(np.sign(of.F(f, p) - f))))

    counts = [solutions(system("none", 7, abm.Smoothstep()), p) for p in (0.6, 0.7, 0.8)]
    yield Claim(
        "Figure S3",
        "With 7 links there is one solution above zero at p = 0.6, 0.7 and 0.8.",
        listed(counts),
        counts == [1, 1, 1],
    )
    counts = [solutions(smooth, p) for p in (0.75, 0.738, 0.72)]
    yield Claim(
        "Figure S3",
        "With 8 links there is one at p = 0.75, three a little lower, and one at 0.72.",
        listed(counts),
        counts == [1, 3, 1],
    )
    yield number("Figure S3", "Two of them merge at p =", "0.73626", p_c(smooth))


def step_functions() -> Iterator[Claim]:
    x, step = np.linspace(0, 1, 2001), abm.Fixed(8).r
    w = theory.W(x, abm.Regular(20).probabilities(), step)
    yield equal(
        "Supplement III",
        "For a fixed threshold, W is an incomplete beta function.",
        abs(w - closed_forms.step_w(x, 20, 8)).max(),
        _SUMS,
    )
    mean = simpson(1 - w, x=x)
    moments = np.array([mean, simpson(2 * x * (1 - w), x=x) - mean**2])
    statement = "W′ has mean k*/(k + 1), and the variance given (which the text writes as σ)."
    yield equal("Supplement III", statement, abs(moments - closed_forms.step_moments(20, 8)).max(), _SUMS)
    many, need = abm.Regular(10_000).probabilities(), abm.Fixed(4000).r
    values = np.concatenate([function([0.37, 0.4, 0.43], many, need) for function in (theory.W, theory.Z)])
    statement = "With many links, W and Z are 0 below γ, 1/2 at γ, and 1 above."
    yield Claim(
        "Supplement III",
        statement,
        f"at 10,000 links: {listed(values.round(3))}",
        values.round(1).tolist() == [0, 0.5, 1] * 2,
    )
    yield equal(
        "Supplement III", "With a threshold of 1, Z = 1.", abs(theory.Z(x, many, abm.Fixed(1).r) - 1).max(), _SUMS
    )


def polynomials() -> Iterator[Claim]:
    x, pmf = np.linspace(0, 1, 101), abm.Poisson(3).probabilities()
    pairs = [(closed_forms.power_polynomials(m, pmf), abm.Power(m).r) for m in (2, 3, 5)]
    gaps = [
        abs(form(x) - function(x, pmf, r)).max()
        for forms, r in pairs
        for form, function in zip(forms, (theory.W, theory.Z), strict=True)
    ]
    yield equal(
        "Supplement IV", "For r = (j/k)^m, W and Z are the polynomials with Stirling numbers.", max(gaps), _SUMS
    )
    linked, linear = 1 - pmf[0], abm.Linear().r
    gaps = [
        abs(theory.W(x, pmf, linear) - pmf[0] - linked * x).max(),
        abs(theory.Z(x, pmf, linear) - (1 - linked / 3) * x - linked / 3).max(),
    ]
    yield equal(
        "Supplement IV", "For r = j/k (the text has k*/k), they are the straight lines given.", max(gaps), _SUMS
    )
    original = equations(abm.Poisson(4), abm.GiantComponent(), abm.Regular(1), abm.Linear())
    yield number(
        "Supplement IV",
        "One link each gives the model of Buldyrev et al. 2010, where ⟨k⟩ p_c =",
        "2.4554",
        4 * p_c(original),
    )
    few, most = (equations(abm.Poisson(4), abm.GiantComponent(), abm.Poisson(mean), abm.Linear()) for mean in (3, 0.2))
    yield transitions_are(JUMP, "Supplement IV", "A linear r gives a jump when few nodes are autonomous.", [few])
    yield transitions_are(CONTINUOUS, "Supplement IV", "It gives a continuous transition when many are.", [most])
    statement = "In a bipartite system, a fractional threshold gives a jump."
    yield transitions_are(
        JUMP, "Supplement IV", statement, [system("none", 10, abm.Fraction(alpha)) for alpha in (0.3, 0.5, 0.8)]
    )
