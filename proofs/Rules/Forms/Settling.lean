import Rules.Basic.Rank
import Rules.Game.Plain
import Rules.Model.Safety

/-! The conditions of the settling form, as in `src/lower/settling.rs`. -/

structure Settling {σ : Type} (traces : Prefix σ) (goals : Goals σ) (R : Type) where
  barrier : σ → Prop
  scale : Scale R
  rank : Option (σ → R)
  transient : Nat
  delay : Nat
  stride : Nat
  depth : Nat
  /-- That the existential traces start, and move, as the strategy says. -/
  strategyStarts : σ → Prop
  strategyMoves : σ → σ → Prop
  assumedAtStart : traces.plain.Uncontested fun x => goals.premise x ∧ goals.standing x
  assumedNext : traces.plain.Uncontested goals.standing

namespace Settling

variable {σ R : Type} {traces : Prefix σ} {goals : Goals σ} (form : Settling traces goals R)

def InCore (x : σ) : Prop := ∀ rank ∈ form.rank, ¬form.scale.Nonnegative (rank x)

def Descends (x x' : σ) : Prop :=
  (∀ rank ∈ form.rank, form.scale.Nonnegative (rank x) → form.scale.Drops (rank x) (rank x')) ∧
    (form.InCore x → form.InCore x')

def IsStart (x : σ) : Prop :=
  traces.plain.StartPremise x ∧ traces.plain.StartLegal x ∧ form.strategyStarts x ∧
    goals.premise x ∧ goals.standing x

def InBarrier (x : σ) : Prop := traces.plain.IsPosition x ∧ form.barrier x ∧ goals.standing x

def IsMove (x x' : σ) : Prop :=
  traces.Updates x x' ∧ form.strategyMoves x x' ∧ goals.standing x ∧ goals.standing x'

/-- Each play of `last + tail` steps from `start` meets `demand` at the steps `first` to `last`. -/
def Flow (start : σ → Prop) (first last tail : Nat) (demand : σ → Prop) : Prop :=
  ∀ w : Word σ, start (w 0) → (∀ n, n < last + tail → form.IsMove (w n) (w (n + 1))) →
    ∀ n, first ≤ n → n ≤ last → demand (w n)

def Reaches (start goal : σ → Prop) : Prop :=
  form.Flow start form.delay (form.delay + form.stride - 1) form.delay goal

structure Conditions : Prop where
  shape : form.stride = 1 ∧ form.depth = 1 ∨
    (1 < form.stride ∧ form.depth = 1 ∨ form.stride = 1 ∧ 1 < form.depth) ∧ form.rank = none
  initial : traces.plain.AtStart fun x => traces.plain.StartPremise x → form.assumedAtStart.part x →
    traces.plain.StartLegal x ∧ form.strategyStarts x ∧ (goals.premise x → goals.standing x →
      goals.atStart x ∧ (0 < form.transient + form.delay → goals.always x) ∧
        (form.transient = 0 → form.barrier x))
  playable : 0 < form.transient ∨ 1 < form.stride ∨ 1 < form.depth → traces.plain.AtStep fun x x' =>
    traces.plain.StepPremise x x' → goals.standing x →
    traces.plain.StepPossible x x' ∧ form.strategyMoves x x'
  transient : 0 < form.transient ∨ 1 < form.depth →
    form.Flow form.IsStart 1 (form.transient + form.depth - 1) 0 goals.always ∧
      form.Flow form.IsStart form.transient (form.transient + form.depth - 1) 0 form.barrier
  early : 0 < form.delay →
    form.Flow form.IsStart (form.transient + 1) (form.transient + form.delay - 1) 0 goals.always
  step : form.stride = 1 ∧ form.depth = 1 → traces.plain.AtStep fun x x' =>
    traces.plain.StepPremise x x' → form.barrier x → goals.standing x → form.assumedNext.part x' →
    traces.plain.StepLegal x x' ∧ form.strategyMoves x x' ∧
      (goals.standing x' → form.barrier x' ∧ form.Descends x x')
  stride : 1 < form.stride → form.Flow form.InBarrier form.stride form.stride 0 form.barrier
  depth : 1 < form.depth → ∀ w : Word σ, form.InBarrier (w 0) →
    (∀ n, n < form.depth → form.IsMove (w n) (w (n + 1)) ∧ form.barrier (w n)) →
    form.barrier (w form.depth)
  safe : form.Reaches form.InBarrier goals.always
  settled : form.Reaches (fun x => form.InBarrier x ∧ form.InCore x) goals.atLast
  /-- In `lower`, this is part of `settled`. -/
  recurs : form.Flow (fun x => form.InBarrier x ∧ form.InCore x) (form.delay + form.stride - 1)
    (form.delay + form.stride - 1) form.delay goals.recurring

end Settling
