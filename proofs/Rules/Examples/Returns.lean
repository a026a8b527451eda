import Rules.Examples.Stride
import Rules.Forms.Recurrent

/-! The flipping sign of `Stride`, whose barrier is also met again within three steps. -/

namespace Returns

open Stride (traces goals)

def form : Settling traces goals Int := { Stride.form with stride := 3 }

theorem conditions : form.Recurrent where
  shape := by decide
  initial _ premise _ := ⟨trivial, trivial, fun _ _ => ⟨trivial, nofun, fun _ => premise.1.1⟩⟩
  playable _ _ _ _ := ⟨trivial, trivial⟩
  transient some := absurd some (by decide)
  stride w start moves n _ avoids := by
    have : (w 0).1 = 1 := start.2.1
    have : (w 1).1 = -(w 0).1 := (moves 0 (by decide)).1.1
    have : (w 2).1 = -(w 1).1 := (moves 1 (by decide)).1.1
    have : 2 ≤ n → (w 2).1 ≠ 1 := avoids 2 (by decide)
    show n ≠ 3 ∧ (0 ≤ n → (w n).1 ≤ 1 ∧ True)
    obtain rfl | rfl : n = 0 ∨ n = 1 := by omega
    all_goals exact ⟨by decide, fun _ => ⟨by omega, trivial⟩⟩
  recurs w start moves n _ avoids := by
    have : (w 0).1 = 1 := start.2.1
    have : (w 1).1 = -(w 0).1 := (moves 0 (by decide)).1.1
    have : 1 ≤ n → ¬(w 1).1 < 0 := avoids 1 (by decide)
    exact ⟨show n ≠ 3 by omega, fun _ => trivial⟩

theorem holds : traces.Satisfies goals.body :=
  conditions.sound ⟨.of_domain ⟨1, rfl, trivial⟩ (fun _ _ _ _ => trivial) fun _ _ => ⟨_, rfl⟩, trivial⟩

end Returns
