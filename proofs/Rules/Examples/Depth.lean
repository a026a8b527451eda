import Rules.Basic.Archimedean
import Rules.Forms.SettlingSound

/-! A sign that flips stays at most 1. No single step keeps that, but two in a row do. -/

namespace Depth

def traces := Prefix.all (⟨fun _ => True, (· = 1), fun x x' => x' = -x⟩ : System Int) .nil

def goals : Goals (Int × Unit) where
  premise _ := True
  standing _ := True
  atStart _ := True
  always x := x.1 ≤ 1
  atLast _ := True

def form : Settling traces goals Int where
  barrier := goals.always
  scale := .integers
  rank := none
  transient := 0
  delay := 0
  stride := 1
  depth := 2
  strategyStarts _ := True
  strategyMoves _ _ := True
  assumedAtStart := .none
  assumedNext := .none

theorem early {first : Nat} : form.Flow form.IsStart first 1 0 goals.always := by
  intro w start moves n _ _
  have : (w 0).1 = 1 := start.1.1.1
  have : (w 1).1 = -(w 0).1 := (moves 0 (by decide)).1.1
  show (w n).1 ≤ 1
  obtain rfl | rfl : n = 0 ∨ n = 1 := by omega
  all_goals omega

theorem conditions : form.Conditions where
  shape := .inr ⟨by decide, rfl⟩
  initial _ premise _ :=
    ⟨trivial, trivial, fun _ _ => ⟨trivial, nofun, fun _ => Int.le_of_eq premise.1.1⟩⟩
  playable _ _ _ _ _ := ⟨trivial, trivial⟩
  transient _ := ⟨early, early⟩
  early := nofun
  step single := absurd single (by decide)
  stride long := absurd long (by decide)
  depth _ w start steps := by
    have : (w 0).1 ≤ 1 := start.2.1
    have : (w 1).1 = -(w 0).1 := (steps 0 (by decide)).1.1.1
    have : (w 2).1 = -(w 1).1 := (steps 1 (by decide)).1.1.1
    show (w 2).1 ≤ 1
    omega
  safe _ start _ n _ (_ : n ≤ 0) := by
    obtain rfl : n = 0 := by omega
    exact start.2.1
  settled _ _ _ _ _ _ := trivial
  recurs _ _ _ _ _ _ := trivial

theorem holds : traces.Satisfies goals.body :=
  Settling.sound conditions
    ⟨.of_domain ⟨1, rfl, trivial⟩ (fun _ _ _ _ => trivial) fun _ _ => ⟨_, rfl⟩, trivial⟩

end Depth
