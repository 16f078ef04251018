"""The convergence lemma, which is proved by hand. It is the one source of lemma.tex and of the manual's page.

The text is in the notation that markup.py describes. A line that starts with # is a heading, and one that
starts with > is a displayed formula. After an edit, write the page again:

    python -m benchsplit.theory.text.lemma > docs/reference/lemma.md
"""

from benchsplit.records.certificates import Block
from benchsplit.theory.text.markup import as_latex, as_markdown

_PAGE_OPENING = """\
# The convergence lemma

Every theorem from `benchsplit prove` rests on the lemma below. The lemma is proved once, by hand. A generated
proof then only has to verify its hypotheses, which [the checker](theorems.md#checking-a-proof) confirms in
exact arithmetic.

In short: if a function V of the iterates never rises, and falls wherever the iteration is not at a solution,
then the iteration converges. The same text is saved beside every proof as `proofs/lemma.tex`, so that a paper
can include it as an appendix.

## Setting

"""

_TEXT = """
**The problem.** Let $H$ and $G$ be real Hilbert spaces, and let $K$ be a bounded linear operator from $H$ to
$G$. Let $M_{1}, …, M_{m}$ be maximal monotone operators. Each $M_{i}$ either acts on $H$, and then
$L_{i} = I$, or acts on $G$, and then $L_{i} = K$. At least one acts on $H$. Fix a step $γ > 0$. A point $x$
in $H$ is a **solution** if $0 ∈ ∑_{i} L_{i}^*M_{i}(L_{i}x)$. For example, the problem
$0 ∈ Ax + Bx + Cx$ has $m = 3$ and every $L_{i} = I$.

**The iteration.** The **state** $s_{k}$ is a finite list of vectors, each in $H$ or in $G$. It may hold
earlier points and earlier values of the operators. An iteration makes $n$ **calls** in a fixed order, and
calls every operator at least once. In any formula about call $j$, the index $i$ is that of the operator which
call $j$ uses. The argument $e_{j}$ of call $j$ is a fixed bounded linear function of the state and of the
earlier outputs. Its output $o_{j}$ is of one of two kinds:

> $o_{j} = (I + τ_{j}γM_{i})^{−1}e_{j}$ for a **resolvent call**, with a fixed $τ_{j} > 0$,

> $o_{j} = γM_{i}e_{j}$ for a **forward call**.

An operator with a forward call must be single-valued and Lipschitz on its whole space. (A monotone operator
of that kind is always maximal.) The **iterate** $W_{k} = (s_{k}, o_{1}, …, o_{n})$ lists the state and the
outputs, and the next state is $s_{k+1} = TW_{k}$ for a fixed bounded linear map $T$. By Minty's theorem,
resolvents are defined everywhere and are nonexpansive. So $W_{k}$ is a Lipschitz function of $s_{k}$.

**Points and values.** Each call has a **point** $p_{j}$ and a **value** $u_{j}$. For a resolvent call these
are $p_{j} = o_{j}$ and $u_{j} = (e_{j} − o_{j})/τ_{j}$. For a forward call they are $p_{j} = e_{j}$ and
$u_{j} = o_{j}$. These formulas make $p_{j}$ and $u_{j}$ bounded linear functions of any list
$W = (s, o_{1}, …, o_{n})$. Such a list is the iterate of its own state exactly when $u_{j} ∈ γM_{i}p_{j}$ for
every call. Write $q_{i}$ and $v_{i}$ for the point and the value of the first call of $M_{i}$, and $x$ for
the point of the first call of any operator on $H$. These vectors take the same subscript, star or prime as
their list. For example, $x_{k}$ and $q_{i,k}$ belong to $W_{k}$, and $x^*$ belongs to $W^*$.

**Fixed points.** The **residual** $R(W)$ is the list of the following vectors, for all calls $j$:

> $TW − s$,

> $p_{j} − L_{i}x$,

> $u_{j} − v_{i}$,

> $∑_{i} L_{i}^*v_{i}$.

It is a bounded linear function of $W$. A **fixed point** is an iterate $W^*$ with $R(W^*) = 0$. An iteration
that starts there stays there, and $x^*$ is a solution.

**Gaps.** These are needed only where $M_{i} = ∂f_{i}$ for a proper, closed and convex $f_{i}$. Relative to a
fixed point $W^*$, the **gap** at $p$ is the height of $γf_{i}$ above its tangent:

> $φ_{i}(p) = γf_{i}(p) − γf_{i}(q_{i}^*) − ⟨v_{i}^*, p − q_{i}^*⟩$.

The function $φ_{i}$ is convex and nonnegative. At the point of a call, the subgradient inequality gives

> **(1)** $0 ≤ φ_{i}(p_{j}) ≤ ⟨p_{j} − p_{j}^*, u_{j} − u_{j}^*⟩$.

**The Lyapunov function.** Let $Q$ be a continuous quadratic form. Let $c_{1}, …, c_{n}$ be real numbers, with
$c_{j} = 0$ unless $M_{i}$ is a subdifferential. For an iterate $W$ and a fixed point $W^*$, put

> $V(W, W^*) = Q(W − W^*) + ∑_{j} c_{j}φ_{i}(p_{j})$.

Write $V_{k} = V(W_{k}, W^*)$ and $R_{k} = R(W_{k})$. The hypotheses below must hold with one constant $κ$,
for every fixed point $W^*$, every first state $s_{0}$ and every $k ≥ 0$.

**(H1)** There is a solution, and every solution is the point $x^*$ of some fixed point.

**(H2)** $0 ≤ V_{k+1} ≤ V_{k}$.

**(H3)** $‖R_{k+2}‖² ≤ κ(V_{k} − V_{k+3})$.

**(H4)** $‖W_{k+1} − W^*‖² ≤ κ(V_{k} + ‖R_{k}‖² + ‖R_{k+1}‖²)$.

In words, (H3) says that $V$ falls unless the residual is $0$, and (H4) says that $V$ and the residual bound
the iterates. Both span several iterations, because one decrease of $V$ may bound only a part of the residual,
and the state may hold points of earlier iterations.

# Lemma

The following hold from any first state. Parts (a) to (e) assume (H1) to (H4).

**(a)** The sums $∑_{k} ‖R_{k}‖²$ and $∑_{k} ‖W_{k+1} − W_{k}‖²$ are finite. In each, the least of the first
$N$ terms is $o(1/N)$.

**(b)** $W_{k}$ converges weakly to a fixed point $W^{∞}$. So $x^{∞}$ is a solution, and each $p_{j,k}$
converges weakly to $L_{i}x^{∞}$.

**(c)** If $M_{i}$ is cocoercive, then $u_{j,k}$ converges strongly to $γM_{i}(L_{i}x^*)$ for every solution
$x^*$. Every $p_{j,k}$ converges strongly if some operator $M$ on $H$ is uniformly monotone, or if some
cocoercive $M$ on $H$ is demiregular at $x^{∞}$. Here **uniformly monotone** means that
$⟨p − p′, u − u′⟩ ≥ ψ(‖p − p′‖)$ whenever $u ∈ Mp$ and $u′ ∈ Mp′$, for an increasing $ψ$ that vanishes only at
$0$. **Demiregular** at $x$ means that $p_{k} → x$ whenever $p_{k}$ converges weakly to $x$ and $Mp_{k} → Mx$.

**(d)** Let one operator on $H$ be strongly monotone. Let all the operators be Lipschitz, except at most one
that acts on $H$. Suppose also that

**(H5)** $‖W_{k} − W^*‖ ≤ κ(‖x_{k} − x^*‖ + ∑_{i} ‖v_{i,k} − v_{i}^*‖ + ‖R_{k}‖)$.

Then $‖W_{k} − W^{∞}‖ = O(ρ^{k})$ for some $ρ < 1$.

**(e)** Let every $M_{i}$ be a subdifferential $∂f_{i}$. Choose one call of each operator. Choose one of those
calls, of an operator on $H$, as the **reference**, and write $y_{k}$ for its point. Let $z_{i,k}$ be the
point of the chosen call of $M_{i}$ if that is a resolvent call, and $L_{i}y_{k}$ otherwise. Suppose that

**(H6)** $∑_{k} φ_{i}(p_{j,k})$ is finite for each chosen call $j$, and

**(H7)** $∑_{k<N} (z_{i,k} − L_{i}y_{k})$ is bounded in $N$ for each $i$.

Let $ȳ_{N}$ and $z̄_{i,N}$ be the averages over $0 ≤ k < N$, and let $F^*$ be the minimum of
$∑_{i} f_{i}(L_{i}x)$. Then $‖z̄_{i,N} − L_{i}ȳ_{N}‖ = O(1/N)$ and
$|∑_{i} f_{i}(z̄_{i,N}) − F^*| = O(1/N)$.

**(f)** Assume (H1), and suppose that, for some $0 < ρ < 1$,

**(R1)** $0 ≤ V_{k+1} ≤ ρ²V_{k}$, and

**(R2)** $‖W_{k+1} − W^*‖² ≤ κV_{k}$.

Then the solution and the fixed point $W^*$ are unique, and $‖W_{k} − W^*‖ = O(ρ^{k})$.

# Proof

By (H1) there is a fixed point $W^*$.

**Step 1: the residual is summable.** Sum (H3) over $k$. The right side telescopes, so (H2) gives
$∑_{k} ‖R_{k+2}‖² ≤ 3κV_{0}$. The move $s_{k+1} − s_{k}$ is an entry of $R_{k}$, and the iterate is a
Lipschitz function of the state. So $∑_{k} ‖W_{k+1} − W_{k}‖²$ is finite too. In a convergent series of
nonnegative terms, $N/2$ times the least of the first $N$ terms is at most the sum of the terms with
$k ≥ (N − 1)/2$, which tends to $0$. This proves (a).

**Step 2: the iterates are bounded.** This follows from (H4), because $V_{k} ≤ V_{0}$ and $R_{k} → 0$.

**Step 3: an identity.** Let $W′$ be any list with $R(W′) = 0$, and put
$π(W, W′) = ∑_{i} ⟨q_{i} − q′_{i}, v_{i} − v′_{i}⟩$. Write $q_{i} − q′_{i}$ as
$L_{i}(x − x′) + (q_{i} − L_{i}x)$, and use $∑_{i} L_{i}^*v′_{i} = 0$. This gives

> $π(W, W′) = ⟨x − x′, ∑_{i} L_{i}^*v_{i}⟩ + ∑_{i} ⟨q_{i} − L_{i}x, v_{i} − v′_{i}⟩$.

Each inner product on the right pairs an entry of $R(W)$ with a linear function of $W − W′$. So

> **(2)** $|π(W_{k}, W′)| = O(‖R_{k}‖‖W_{k} − W′‖)$,

which tends to $0$ by Steps 1 and 2.

**Step 4: every weak cluster point is a fixed point.** This is the demiclosedness principle for several
operators (H. H. Bauschke, New demiclosedness principles for (firmly) nonexpansive operators, 2011,
arXiv:1103.0991). Here is a direct proof. Let a subsequence of $W_{k}$ converge weakly to $W′$. A bounded
linear map is weakly continuous, so $R(W′) = 0$. Put

> $q″_{i} = (I + γM_{i})^{−1}(q′_{i} + v′_{i})$ and $d_{i} = q′_{i} − q″_{i}$.

Then $v′_{i} + d_{i} ∈ γM_{i}q″_{i}$. As $v_{i,k} ∈ γM_{i}q_{i,k}$, monotonicity gives

> $0 ≤ ∑_{i} ⟨q_{i,k} − q′_{i} + d_{i}, v_{i,k} − v′_{i} − d_{i}⟩$.

Expand the right side. It is $π(W_{k}, W′) − ∑_{i} ‖d_{i}‖²$, plus inner products of the fixed vectors
$d_{i}$ with $q_{i,k} − q′_{i}$ and $v_{i,k} − v′_{i}$. Along the subsequence those inner products tend to
$0$, and so does $π(W_{k}, W′)$ by (2). Hence every $d_{i} = 0$, which says that $v′_{i} ∈ γM_{i}q′_{i}$. As
$R(W′) = 0$, all the calls of $M_{i}$ have this point and this value. So $W′$ is an iterate, and a fixed
point.

**Step 5: there is only one cluster point.** Let $W′$ and $W″$ be weak cluster points. Both are fixed points
by Step 4, so $V(W_{k}, W′)$ and $V(W_{k}, W″)$ converge by (H2). In the difference $V(W, W′) − V(W, W″)$, the
terms that are quadratic in $W$ cancel, and so do the values $f_{i}(p_{j})$. What remains is a continuous
affine function $ℓ(W)$, which is weakly continuous. Since $ℓ(W_{k})$ converges, its limits along the two
subsequences agree: $ℓ(W′) = ℓ(W″)$. As $V(W′, W′) = V(W″, W″) = 0$, we have $ℓ(W′) = −V(W′, W″)$ and
$ℓ(W″) = V(W″, W′)$. So

> $V(W′, W″) + V(W″, W′) = 0$.

The iteration that stays at $W′$ has $V_{k} = V(W′, W″)$ if we take $W^* = W″$. So the first term is
nonnegative by (H2), and likewise the second. Hence both are $0$. That iteration also has $R_{k} = 0$, so (H4)
gives $W′ = W″$. A bounded sequence in a Hilbert space with only one weak cluster point converges weakly to
it. This proves (b).

**Step 6: strong convergence.** For a fixed point $W^*$, each term of $π(W_{k}, W^*)$ is nonnegative by
monotonicity. So by (2) each term tends to $0$. If $M_{i}$ is $β$-cocoercive, its term is at least
$(β/γ)‖v_{i,k} − v_{i}^*‖²$. So $v_{i,k} → v_{i}^*$, and by (H1) the point $x^*$ can be any solution. Now take
$W^* = W^{∞}$, and let $M_{i}$ act on $H$. If it is cocoercive and demiregular at $x^{∞}$, then
$q_{i,k} → x^{∞}$ by (b). If it is uniformly monotone, its term is at least $γψ(‖q_{i,k} − x^{∞}‖)$, and again
$q_{i,k} → x^{∞}$. The other points and values follow, because $R_{k} → 0$. This proves (c).

**Step 7: linear convergence.** Take $W^* = W^{∞}$, and put $δ_{k} = ‖W_{k} − W^*‖$, $ξ_{k} = ‖x_{k} − x^*‖$
and $r_{k} = ‖R_{k}‖$. No constant in this step depends on $k$. For a Lipschitz $M_{i}$ we have
$‖v_{i,k} − v_{i}^*‖ = O(ξ_{k} + r_{k})$. If one operator is not Lipschitz, the same follows for it, because
it acts on $H$ and $∑_{i} L_{i}^*v_{i,k}$ is an entry of $R_{k}$. So (H5) gives $δ_{k} = O(ξ_{k} + r_{k})$.
The strongly monotone operator's term in $π(W_{k}, W^*)$ is at least a positive multiple of
$‖q_{i,k} − x^*‖²$. So (2) gives $ξ_{k}² = O(r_{k}δ_{k} + r_{k}²)$. Together these give
$δ_{k}² = O(r_{k}δ_{k} + r_{k}²)$. Either $δ_{k} ≤ r_{k}$, or the right side is $O(r_{k}δ_{k})$. In both cases
$δ_{k} = O(r_{k})$. By (1), $V_{k} = O(δ_{k}²)$, and so $V_{k+2} = O(r_{k+2}²)$. With (H2) and (H3), for some
constant $κ′$,

> $V_{k+3} ≤ V_{k+2} ≤ κ′(V_{k} − V_{k+3})$.

So $V_{k+3} ≤ θV_{k}$ with $θ = κ′/(1 + κ′) < 1$. Thus $V_{k}$ falls geometrically. So does $r_{k}$ by (H3),
and so does $δ_{k}$. This proves (d).

**Step 8: the ergodic rate.** The first claim of (e) is (H7) divided by $N$. Next, $∑_{k} φ_{i}(z_{i,k})$ is
finite for each $i$. For a resolvent call this is (H6). For a forward call, let $Λ$ be the Lipschitz constant
of $γM_{i}$, and write $p$ for $p_{j,k}$ and $z$ for $z_{i,k}$. Put $z′ = 2p − z$. The convex function
$φ_{i}$ lies above its tangents at $z$ and at $z′$. Adding these two inequalities at $p$ gives

> $2φ_{i}(p) ≥ φ_{i}(z) + φ_{i}(z′) − ⟨∇φ_{i}(z) − ∇φ_{i}(z′), z − p⟩$.

As $φ_{i}(z′) ≥ 0$ and $‖z − z′‖ = 2‖z − p‖$, it follows that

> $φ_{i}(z) ≤ 2φ_{i}(p) + 2Λ‖z − p‖²$.

Here $‖z − p‖ = O(‖R_{k}‖)$, so the right side has a finite sum by (H6) and (a). Jensen's inequality now gives
$0 ≤ φ_{i}(z̄_{i,N}) = O(1/N)$ for each $i$. The solution $x^*$ minimises $∑_{i} f_{i}(L_{i}x)$, so
$F^* = ∑_{i} f_{i}(q_{i}^*)$. By the definition of the gaps, and since $∑_{i} L_{i}^*v_{i}^* = 0$,

> $γ(∑_{i} f_{i}(z̄_{i,N}) − F^*) = ∑_{i} φ_{i}(z̄_{i,N}) + ∑_{i} ⟨v_{i}^*, z̄_{i,N} − L_{i}ȳ_{N}⟩$.

Both sums on the right are $O(1/N)$. This proves (e).

**Step 9: a given rate.** By (R1), $V_{k} ≤ ρ^{2k}V_{0}$, and then (R2) gives $‖W_{k} − W^*‖ = O(ρ^{k})$. This
holds for every fixed point $W^*$, so there is only one. By (H1) there is only one solution. This proves (f).
"""


def lemma() -> list[Block]:
    """The setting, the lemma and its proof."""
    blocks: list[Block] = []
    for paragraph in _TEXT.strip().split("\n\n"):
        text = " ".join(paragraph.split())
        if text.startswith("# "):
            blocks.append(("heading", text[2:]))
        elif text.startswith("> "):
            blocks.append(("formula", text[2:]))
        else:
            blocks.append(("text", text))
    return blocks


def lemma_file() -> str:
    """The content of proofs/lemma.tex."""
    return as_latex(lemma(), "lemma")


def lemma_page() -> str:
    """The content of the manual's page."""
    return _PAGE_OPENING + as_markdown(lemma())


if __name__ == "__main__":
    print(lemma_page(), end="")
