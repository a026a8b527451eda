import Rules.Forms.SettlingSound

/-! The settling form with `stride <= n`, in which each play takes its own number of steps to the barrier. -/

namespace Settling

variable {σ R : Type} {traces : Prefix σ} {goals : Goals σ} {form : Settling traces goals R}
  {w : Word σ}

/-- No step from 1 to `last` is in `exit`. -/
def Avoids (exit : σ → Prop) (w : Word σ) (last : Nat) : Prop := ∀ k, 0 < k → k ≤ last → ¬exit (w k)

/-- Each play from `start` is in `exit` within `steps` steps, and until then meets `demand` from `first` on. -/
def Visits (form : Settling traces goals R) (start exit : σ → Prop) (steps first : Nat)
    (demand : σ → Prop) : Prop :=
  ∀ w : Word σ, start (w 0) → (∀ n, n < steps → form.IsMove (w n) (w (n + 1))) →
    ∀ n, n ≤ steps → Avoids exit w n → n ≠ steps ∧ (first ≤ n → demand (w n))

structure Recurrent (form : Settling traces goals R) : Prop where
  /-- A bound of one step is also a bound of two. -/
  shape : 1 < form.stride
  initial : traces.plain.AtStart fun x => traces.plain.StartPremise x → form.assumedAtStart.part x →
    traces.plain.StartLegal x ∧ form.plan.atStart x
  playable : traces.plain.AtStep fun x x' => traces.plain.StepPremise x x' → goals.standing x →
    traces.plain.StepPossible x x' ∧ form.strategyMoves x x'
  transient : 0 < form.transient → form.Visits form.IsStart form.barrier form.transient 1 goals.always
  stride : form.Visits form.InBarrier form.barrier form.stride 0 fun x => goals.always x ∧ goals.atLast x
  recurs : form.Visits form.InBarrier goals.recurring form.stride 0 fun _ => True

theorem Visits.until_exit {start exit demand : σ → Prop} {steps first : Nat}
    (h : form.Visits start exit steps first demand) (starts : start (w 0))
    (moves : ∀ n, form.IsMove (w n) (w (n + 1))) (n : Nat) (avoids : Avoids exit w n) :
    n < steps ∧ (first ≤ n → demand (w n)) := by
  have holds := h w starts fun n _ => moves n
  by_cases early : n < steps
  · exact ⟨early, (holds n (by omega) avoids).2⟩
  · exact absurd rfl (holds steps (Nat.le_refl _) fun k some _ => avoids k some (by omega)).1

theorem exit_of_not_avoids {exit : σ → Prop} {last : Nat} (h : ¬Avoids exit w last) :
    ∃ k, 0 < k ∧ k ≤ last ∧ exit (w k) :=
  Classical.byContradiction fun none => h fun k some early inside => none ⟨k, some, early, inside⟩

theorem Visits.exits {start exit demand : σ → Prop} {steps first : Nat}
    (h : form.Visits start exit steps first demand) (starts : start (w 0))
    (moves : ∀ n, form.IsMove (w n) (w (n + 1))) : ∃ k, 0 < k ∧ k ≤ steps ∧ exit (w k) :=
  exit_of_not_avoids fun avoids => Nat.lt_irrefl _ (h.until_exit starts moves steps avoids).1

/-- Each step after a visit to a set has a latest visit before it. -/
theorem latest_visit {set : σ → Prop} {first : Nat} (visit : set (w first)) (n : Nat) (late : first ≤ n) :
    ∃ last gap, n = last + gap ∧ set (w last) ∧ Avoids set (fun k => w (last + k)) gap := by
  refine induction_from (P := fun n =>
    ∃ last gap, n = last + gap ∧ set (w last) ∧ Avoids set (fun k => w (last + k)) gap)
    ⟨first, 0, rfl, visit, fun _ _ _ => by omega⟩ ?_ n late
  rintro _ _ ⟨last, gap, rfl, inside, avoids⟩
  by_cases back : set (w (last + gap + 1))
  · exact ⟨_, 0, rfl, back, fun _ _ _ => by omega⟩
  refine ⟨last, gap + 1, rfl, inside, fun k some early => ?_⟩
  obtain rfl | earlier : k = gap + 1 ∨ k ≤ gap := by omega
  · exact back
  · exact avoids k some earlier

theorem Recurrent.feasible (h : form.Recurrent) : form.plan.Feasible traces.plain where
  start := h.initial
  step _ := h.playable.mono fun _ _ holds premise assumed =>
    (holds premise assumed.1).imp_right (⟨·, fun own => absurd own.2.1 (by have := h.shape; omega)⟩)
  start_uncontested := by simpa [plan] using form.assumedAtStart.universal
  step_uncontested _ _ _ _ _ assumed :=
    ⟨assumed.1, fun own => absurd own.2.1 (by have := h.shape; omega)⟩

theorem Recurrent.sound (h : form.Recurrent) (formed : traces.WellFormed) :
    traces.Satisfies goals.body := by
  refine .of_steps ?_
  conv => arg 1; rw [← traces.traces_plain]
  refine h.feasible.holds (by simpa) (traces.eachLookahead_plain _) (traces.eachLookahead_plain _)
    fun w legal met => ?_
  simp only [Prefix.state_plain]
  refine fun steps => goals.holds_body.2 fun premise standing => ?_
  obtain ⟨follows, atStart⟩ := met.1 (form.assumedAtStart.implied _ ⟨premise, standing 0⟩)
  obtain ⟨atStart, safeAtStart, insideAtStart⟩ := atStart premise (standing 0)
  have start : form.IsStart (w 0) := ⟨legal.start.1, legal.start.2, follows, premise, standing 0⟩
  have moves (n : Nat) : form.IsMove (w n) (w (n + 1)) := ⟨(steps n).updates,
    (met.2 n ⟨standing n, fun own => absurd own.2.1 (by have := h.shape; omega)⟩).1, standing _, standing _⟩
  have inBarrier (n : Nat) (holds : form.barrier (w n)) : form.InBarrier (w n) :=
    ⟨(legal.step n).1.isPosition, holds, standing n⟩
  have after (first : Nat) (visit : form.barrier (w first)) (n : Nat) (late : first ≤ n) :
      (goals.always (w n) ∧ goals.atLast (w n)) ∧ ∃ k, n < k + form.stride ∧ form.barrier (w k) := by
    obtain ⟨last, gap, rfl, inside, avoids⟩ := latest_visit visit n late
    have holds := h.stride.until_exit (w := fun k => w (last + k)) (inBarrier _ inside)
      (fun _ => moves _) gap avoids
    exact ⟨holds.2 (by omega), last, by omega, inside⟩
  obtain ⟨first, visit⟩ : ∃ k, form.barrier (w k) := by
    obtain none | some := Nat.eq_zero_or_pos form.transient
    · exact ⟨0, insideAtStart none⟩
    · exact ((h.transient some).exits start moves).imp fun _ found => found.2.2
  refine ⟨atStart, fun n => ?_, ⟨first, fun n late => (after first visit n late).1.2⟩, fun late => ?_⟩
  · obtain none | some := Nat.eq_zero_or_pos form.transient
    · exact (after 0 (insideAtStart none) n (by omega)).1.1
    obtain rfl | positive := Nat.eq_zero_or_pos n
    · exact safeAtStart (by omega)
    by_cases avoids : Avoids form.barrier w n
    · exact ((h.transient some).until_exit start moves n avoids).2 positive
    obtain ⟨k, _, early, inside⟩ := exit_of_not_avoids avoids
    exact (after k inside n early).1.1
  obtain ⟨_, k, near, inside⟩ := after first visit (first + late + form.stride) (by omega)
  obtain ⟨gap, _, _, recurs⟩ :=
    h.recurs.exits (w := fun n => w (k + n)) (inBarrier _ inside) fun _ => moves _
  exact ⟨k + gap, by omega, recurs⟩

end Settling
