import Rules.Forms.Settling
import Rules.Game.Play

/-! The settling form is sound, for any prefix. -/

namespace Settling

variable {σ R : Type} {traces : Prefix σ} {goals : Goals σ} {form : Settling traces goals R}
  {w : Word σ}

/-- At these steps `step` chooses the move, and at the others `playable` does. -/
abbrev IsStepwise (form : Settling traces goals R) (n : Nat) : Prop :=
  form.transient ≤ n ∧ form.stride = 1 ∧ form.depth = 1

def plan (form : Settling traces goals R) : Arena.Plan σ where
  assumedAtStart := form.assumedAtStart.part
  atStart x := form.strategyStarts x ∧ (goals.premise x → goals.standing x →
    goals.atStart x ∧ (0 < form.transient + form.delay → goals.always x) ∧
      (form.transient = 0 → form.barrier x))
  assumed n x x' :=
    goals.standing x ∧ (form.IsStepwise n → form.barrier x ∧ form.assumedNext.part x')
  atStep n x x' := form.strategyMoves x x' ∧
    (form.IsStepwise n → goals.standing x' → form.barrier x' ∧ form.Descends x x')

theorem Conditions.feasible (h : form.Conditions) : form.plan.Feasible traces.plain where
  start := h.initial
  step n := by
    by_cases stepwise : form.IsStepwise n
    · refine (h.step stepwise.2).mono fun _ _ holds premise ⟨standing, inside⟩ => ?_
      obtain ⟨legal, follows, kept⟩ :=
        holds premise (inside stepwise).1 standing (inside stepwise).2
      exact ⟨legal.possible, follows, fun _ => kept⟩
    · refine (h.playable (by have := h.shape; omega)).mono fun _ _ holds premise assumed => ?_
      exact (holds premise assumed.1).imp_right (⟨·, (stepwise · |>.elim)⟩)
  start_uncontested := by simpa [plan] using form.assumedAtStart.universal
  step_uncontested _ _ p q same assumed := ⟨assumed.1, fun stepwise =>
    (assumed.2 stepwise).imp_right (by simpa using form.assumedNext.universal p q same)⟩

/-- A play that follows the strategy, and meets A for ever. -/
structure IsCourse (form : Settling traces goals R) (w : Word σ) : Prop where
  start : form.IsStart (w 0)
  moves : ∀ n, form.IsMove (w n) (w (n + 1))
  returns : ∀ k, form.InBarrier (w (form.transient + k * form.stride))
  descends : ∀ n, form.IsStepwise n → form.Descends (w n) (w (n + 1))

/-- With a depth, the barrier holds from the transient on, by strong induction. -/
theorem Conditions.stays (h : form.Conditions) (deep : 1 < form.depth) (start : form.IsStart (w 0))
    (moves : ∀ n, form.IsMove (w n) (w (n + 1)))
    (inBarrier : ∀ n, form.barrier (w n) → form.InBarrier (w n)) (n : Nat) :
    form.transient ≤ n → form.barrier (w n) := by
  induction n using Nat.strongRecOn with | _ n earlier
  intro late
  by_cases early : n < form.transient + form.depth
  · exact (h.transient (.inr deep)).2 w start (fun n _ => moves n) n late (by omega)
  obtain ⟨first, rfl⟩ : ∃ first, n = first + form.depth := ⟨n - form.depth, by omega⟩
  exact h.depth deep (fun k => w (first + k)) (inBarrier _ (earlier _ (by omega) (by omega)))
    fun k _ => ⟨moves _, earlier _ (by omega) (by omega)⟩

theorem Conditions.isCourse (h : form.Conditions) (legal : traces.plain.IsPlay w)
    (met : form.plan.MetBy w) (updates : ∀ n, traces.Updates (w n) (w (n + 1)))
    (premise : goals.premise (w 0)) (standing : ∀ n, goals.standing (w n)) : form.IsCourse w := by
  obtain ⟨follows, atStart⟩ := met.1 (form.assumedAtStart.implied _ ⟨premise, standing 0⟩)
  have start : form.IsStart (w 0) := ⟨legal.start.1, legal.start.2, follows, premise, standing 0⟩
  have step (n : Nat) (inside : form.IsStepwise n → form.barrier (w n)) :=
    met.2 n ⟨standing n, fun own => ⟨inside own, form.assumedNext.implied _ (standing _)⟩⟩
  have move (n : Nat) (inside : form.IsStepwise n → form.barrier (w n)) :
      form.IsMove (w n) (w (n + 1)) := ⟨updates n, (step n inside).1, standing _, standing _⟩
  have enters : form.barrier (w form.transient) := by
    obtain none | some := Nat.eq_zero_or_pos form.transient
    · exact none ▸ (atStart premise (standing 0)).2.2 none
    · have := h.shape
      exact (h.transient (.inl some)).2 w start (fun n _ => move n (by omega)) _ (by omega)
        (by omega)
  have inside (n : Nat) (own : form.IsStepwise n) : form.barrier (w n) :=
    induction_from (P := fun n => form.barrier (w n)) enters
      (fun n late holds => ((step n fun _ => holds).2 ⟨late, own.2⟩ (standing _)).1) n own.1
  have inBarrier (n : Nat) (holds : form.barrier (w n)) : form.InBarrier (w n) :=
    ⟨(legal.step n).1.isPosition, holds, standing n⟩
  refine ⟨start, fun n => move n (inside n), fun k => inBarrier _ ?_,
    fun n own => ((step n (inside n)).2 own (standing _)).2⟩
  obtain single | ⟨⟨long, _⟩ | ⟨_, deep⟩, _⟩ := h.shape
  · exact inside _ ⟨by omega, single⟩
  rotate_left
  · exact h.stays deep start (fun n => move n (inside n)) inBarrier _ (by omega)
  induction k with
  | zero => simpa
  | succ k earlier =>
    rw [Nat.succ_mul, ← Nat.add_assoc]
    exact h.stride long (fun n => w (form.transient + k * form.stride + n)) (inBarrier _ earlier)
      (fun n _ => move _ (inside _)) _ (Nat.le_refl _) (Nat.le_refl _)

theorem IsCourse.enters_core (course : form.IsCourse w) (h : form.Conditions) :
    Eventually fun n => form.InCore (w n) := by
  obtain none | ⟨rank, ranked⟩ := form.rank.eq_none_or_eq_some
  · exact ⟨0, by simp [InCore, none]⟩
  have single : form.stride = 1 ∧ form.depth = 1 := by simpa [ranked] using h.shape
  obtain ⟨start, late, inCore⟩ : ∃ n, form.transient ≤ n ∧ form.InCore (w n) := by
    refine Classical.byContradiction fun never => form.scale.not_drops_for_ever (rank <| w ·)
      ⟨form.transient, fun n late => ?_⟩
    have floor : form.scale.Nonnegative (rank (w n)) := by
      simpa [InCore, ranked] using fun own : form.InCore (w n) => never ⟨n, late, own⟩
    exact ⟨floor, (course.descends n ⟨late, single⟩).1 rank ranked floor⟩
  exact ⟨start, induction_from inCore fun n _ => (course.descends n ⟨by omega, single⟩).2⟩

/-- Each step after the delay is covered from the start of some stride. -/
theorem IsCourse.reaches (course : form.IsCourse w) (h : form.Conditions) {start goal : σ → Prop}
    (reaches : form.Reaches start goal) (first : Nat)
    (starts : ∀ k, first ≤ k → start (w (form.transient + k * form.stride))) (n : Nat)
    (late : form.transient + first * form.stride + form.delay ≤ n) : goal (w n) := by
  have positive : 0 < form.stride := by have := h.shape; omega
  let gap := n - form.transient - form.delay
  have := Nat.div_add_mod' gap form.stride
  have := Nat.mod_lt gap positive
  rw [show n = form.transient + gap / form.stride * form.stride +
    (form.delay + gap % form.stride) by omega]
  exact reaches (fun n => w (form.transient + gap / form.stride * form.stride + n))
    (starts _ ((Nat.le_div_iff_mul_le positive).2 (by omega))) (fun _ _ => course.moves _) _
    (by omega) (by omega)

theorem sound (h : form.Conditions) (formed : traces.WellFormed) : traces.Satisfies goals.body := by
  refine .of_steps ?_
  conv => arg 1; rw [← traces.traces_plain]
  refine h.feasible.holds (by simpa) (traces.eachLookahead_plain _) (traces.eachLookahead_plain _)
    fun w legal met => ?_
  simp only [Prefix.state_plain]
  refine fun steps => goals.holds_body.2 fun premise standing => ?_
  have course := h.isCourse legal met (fun n => (steps n).updates) premise standing
  obtain ⟨atStart, safeAtStart, _⟩ :=
    (met.1 (form.assumedAtStart.implied _ ⟨premise, standing 0⟩)).2 premise (standing 0)
  refine ⟨atStart, fun n => ?_, ?_⟩
  · by_cases late : form.transient + form.delay ≤ n
    · exact course.reaches h h.safe 0 (fun k _ => course.returns k) n (by omega)
    obtain rfl | positive := Nat.eq_zero_or_pos n
    · exact safeAtStart (by omega)
    by_cases early : n ≤ form.transient
    · exact (h.transient (by omega)).1 w course.start (fun n _ => course.moves n) n positive
        (by have := h.shape; omega)
    · exact h.early (by omega) w course.start (fun n _ => course.moves n) n (by omega) (by omega)
  obtain ⟨first, inCore⟩ := course.enters_core h
  have far (k : Nat) := Nat.le_mul_of_pos_right k (m := form.stride) (by have := h.shape; omega)
  have starts (k : Nat) (_ : first ≤ k) := And.intro (course.returns k)
    (inCore (form.transient + k * form.stride) (by have := far k; omega))
  refine ⟨⟨_, course.reaches h h.settled first starts⟩, fun late => ⟨_, ?_,
    h.recurs (fun n => w (form.transient + (first + late) * form.stride + n)) (starts _ (by omega))
      (fun _ _ => course.moves _) _ (Nat.le_refl _) (Nat.le_refl _)⟩⟩
  have := far (first + late)
  omega

end Settling
