import Rules.Basic.Archimedean
import Rules.Forms.SettlingSound

/-! A sign that flips stays small, and is negative again and again, by a barrier that holds at every second step. -/

namespace Stride

def traces := Prefix.all (⟨fun _ => True, (· = 1), fun x x' => x' = -x⟩ : System Int) .nil

def goals : Goals (Int × Unit) where
  premise _ := True
  standing _ := True
  atStart _ := True
  always x := x.1 ≤ 1
  atLast _ := True
  recurring x := x.1 < 0

def form : Settling traces goals Int where
  barrier x := x.1 = 1
  scale := .integers
  rank := none
  transient := 0
  delay := 0
  stride := 2
  depth := 1
  strategyStarts _ := True
  strategyMoves _ _ := True
  assumedAtStart := .none
  assumedNext := .none

theorem conditions : form.Conditions where
  shape := .inr ⟨by decide, rfl⟩
  initial _ premise _ := ⟨trivial, trivial, fun _ _ => ⟨trivial, nofun, fun _ => premise.1.1⟩⟩
  playable _ _ _ _ _ := ⟨trivial, trivial⟩
  transient some := absurd some (by decide)
  early := nofun
  step single := absurd single (by decide)
  depth deep := absurd deep (by decide)
  stride _ w start moves n (_ : 2 ≤ n) (_ : n ≤ 2) := by
    obtain rfl : n = 2 := by omega
    have : (w 0).1 = 1 := start.2.1
    have : (w 1).1 = -(w 0).1 := (moves 0 (by decide)).1.1
    have : (w 2).1 = -(w 1).1 := (moves 1 (by decide)).1.1
    show (w 2).1 = 1
    omega
  safe w start moves n _ (_ : n ≤ 1) := by
    have : (w 0).1 = 1 := start.2.1
    have : (w 1).1 = -(w 0).1 := (moves 0 (by decide)).1.1
    show (w n).1 ≤ 1
    obtain rfl | rfl : n = 0 ∨ n = 1 := by omega
    all_goals omega
  settled _ _ _ _ _ _ := trivial
  recurs w start moves n (_ : 1 ≤ n) (_ : n ≤ 1) := by
    obtain rfl : n = 1 := by omega
    have : (w 0).1 = 1 := start.1.2.1
    have : (w 1).1 = -(w 0).1 := (moves 0 (by decide)).1.1
    show (w 1).1 < 0
    omega

theorem holds : traces.Satisfies goals.body :=
  Settling.sound conditions
    ⟨.of_domain ⟨1, rfl, trivial⟩ (fun _ _ _ _ => trivial) fun _ _ => ⟨_, rfl⟩, trivial⟩

end Stride
