import Rules.Basic.Archimedean
import Rules.Forms.Persistence
import Rules.Forms.SettlingSound
import Rules.Forms.Short

/-! A countdown, under the persistence rule, the short form and the settling form. -/

namespace Countdown

def countdown : System Int := ⟨(0 ≤ ·), fun _ => True, fun x x' => x' = max (x - 1) 0⟩

theorem persists :
    (Prefix.all countdown .nil).Satisfies (Ltl.state (·.1 = 0)).always.eventually := by
  refine Persistence.sound (ok := (· = 0)) (scale := .integers)
    (T := fun x y => if y < x ∨ y = 0 then y else -1) ⟨⟨?_, ?_⟩, ?_⟩
  all_goals
    simp only [Scale.integers, Scale.archimedean, System.Step, System.Initial, countdown]
    grind

def traces := Prefix.all countdown (.some (.free Int) .nil)

theorem wellFormed : traces.WellFormed :=
  ⟨.of_domain ⟨0, trivial, Int.le_refl 0⟩ (by grind [countdown]) fun _ _ => ⟨_, rfl⟩,
    System.wellFormed_free, trivial⟩

def copied : Safety (Int × Int × Unit) := ⟨fun _ => True, fun _ => True, fun x => x.2.1 = x.1⟩

theorem is_copied : traces.Satisfies copied.body :=
  Short.sound (arena := traces.plain) (assumed := .none) (barrier := copied.always)
    { closure := ⟨trivial, trivial⟩
      initial := fun x => ⟨x, fun _ _ => ⟨⟨⟨trivial, trivial⟩, trivial⟩, fun _ => ⟨trivial, rfl⟩⟩⟩
      safe := fun _ _ => id
      step := fun _ x' _ => ⟨x', fun _ _ => ⟨⟨⟨trivial, trivial⟩, trivial⟩, rfl⟩⟩ }
    wellFormed ⟨trivial, trivial⟩

/-- The copy equals the countdown, and at last it is 0. -/
def goals : Goals (Int × Int × Unit) :=
  { copied with standing := fun _ => True, atLast := (·.2.1 = 0) }

/-- The core is x ≤ 1, which the delay sharpens to x = 0. -/
def form : Settling traces goals Int where
  barrier := copied.always
  scale := .integers
  rank := some (·.1 - 2)
  transient := 1
  delay := 1
  stride := 1
  depth := 1
  strategyStarts := copied.always
  strategyMoves _ := copied.always
  assumedAtStart := .none
  assumedNext := .none

theorem copies {start} {first last tail : Nat} (late : 0 < first) :
    form.Flow start first last tail copied.always := fun _ _ moves n _ _ => by
  obtain ⟨n, rfl⟩ : ∃ m, n = m + 1 := ⟨n - 1, by omega⟩
  exact (moves n (by omega)).2.1

theorem conditions : form.Conditions where
  shape := .inl ⟨rfl, rfl⟩
  initial x := ⟨x, fun _ _ =>
    ⟨⟨⟨trivial, trivial⟩, trivial⟩, rfl, fun _ _ => ⟨trivial, fun _ => rfl, fun _ => rfl⟩⟩⟩
  playable _ _ x' _ := ⟨x', fun _ _ => ⟨⟨trivial, trivial⟩, rfl⟩⟩
  transient _ := ⟨copies Nat.one_pos, copies Nat.one_pos⟩
  early _ := copies Nat.two_pos
  step _ x x' _ := ⟨x', fun premise _ _ _ => ⟨⟨⟨trivial, trivial⟩, trivial⟩, rfl, fun _ => ⟨rfl, by
    have step : x' = max (x - 1) 0 := premise.1.2.1
    simp [Settling.Descends, Settling.InCore, form, Scale.integers, Scale.archimedean, Sight.after]
    omega⟩⟩⟩
  stride _ := copies Nat.one_pos
  depth deep := absurd deep (by decide)
  recurs _ _ _ _ _ _ := trivial
  safe := copies Nat.one_pos
  settled w start moves n (_ : 1 ≤ n) (_ : n ≤ 1) := by
    obtain rfl : n = 1 := by omega
    obtain ⟨⟨(_ : (w 1).1 = max ((w 0).1 - 1) 0), _⟩, (_ : (w 1).2.1 = (w 1).1), _⟩ :=
      moves 0 (by decide)
    have inCore : ¬0 ≤ (w 0).1 - 2 := start.2 _ rfl
    show (w 1).2.1 = 0
    omega

theorem settles : traces.Satisfies goals.body := Settling.sound conditions wellFormed

end Countdown
