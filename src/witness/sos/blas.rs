//! The BLAS and LAPACK routines that Clarabel calls, on faer, so that users need no system library.
//! Matrices are stored by column, as in Fortran.

use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Mat, MatMut, MatRef, Par, Side};
use std::ffi::{c_char, c_int};

type Int = *const c_int;
type Flag = *const c_char;

/// # Safety
/// For this and all below: the arguments are valid as the Fortran interface defines them.
unsafe fn view<'a>(data: *const f64, rows: c_int, columns: c_int, stride: Int) -> MatRef<'a, f64> {
    unsafe { MatRef::from_raw_parts(data, rows as usize, columns as usize, 1, *stride as isize) }
}

unsafe fn view_mut<'a>(
    data: *mut f64,
    rows: c_int,
    columns: c_int,
    stride: Int,
) -> MatMut<'a, f64> {
    unsafe {
        MatMut::from_raw_parts_mut(data, rows as usize, columns as usize, 1, *stride as isize)
    }
}

/// The operand as a `rows` by `columns` matrix, transposed if `flag` says so.
unsafe fn operand<'a>(
    flag: Flag,
    data: *const f64,
    rows: Int,
    columns: Int,
    stride: Int,
) -> MatRef<'a, f64> {
    unsafe {
        if *flag as u8 == b'N' {
            view(data, *rows, *columns, stride)
        } else {
            view(data, *columns, *rows, stride).transpose()
        }
    }
}

/// `target = alpha * product + beta * target`, on the triangle that `part` names, or everywhere.
fn accumulate(mut target: MatMut<f64>, part: u8, alpha: f64, product: &Mat<f64>, beta: f64) {
    for j in 0..target.ncols() {
        for i in if part == b'L' { j } else { 0 }..if part == b'U' { j + 1 } else { target.nrows() }
        {
            target[(i, j)] =
                alpha * product[(i, j)] + if beta == 0.0 { 0.0 } else { beta * target[(i, j)] };
        }
    }
}

unsafe fn side(triangle: Flag) -> Side {
    if unsafe { *triangle } as u8 == b'U' { Side::Upper } else { Side::Lower }
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dgemm_(
    flip_a: Flag, flip_b: Flag, m: Int, n: Int, k: Int, alpha: &f64, a: *const f64, lda: Int,
    b: *const f64, ldb: Int, beta: &f64, c: *mut f64, ldc: Int,
) {
    unsafe {
        let product = operand(flip_a, a, m, k, lda) * operand(flip_b, b, k, n, ldb);
        accumulate(view_mut(c, *m, *n, ldc), b'A', *alpha, &product, *beta);
    }
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dsyrk_(
    triangle: Flag, flip: Flag, n: Int, k: Int, alpha: &f64, a: *const f64, lda: Int, beta: &f64,
    c: *mut f64, ldc: Int,
) {
    unsafe { dsyr2k_(triangle, flip, n, k, &(alpha / 2.0), a, lda, a, lda, beta, c, ldc) }
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dsyr2k_(
    triangle: Flag, flip: Flag, n: Int, k: Int, alpha: &f64, a: *const f64, lda: Int,
    b: *const f64, ldb: Int, beta: &f64, c: *mut f64, ldc: Int,
) {
    unsafe {
        let half = operand(flip, a, n, k, lda) * operand(flip, b, n, k, ldb).transpose();
        accumulate(view_mut(c, *n, *n, ldc), *triangle as u8, *alpha, &(&half + half.transpose()), *beta);
    }
}

/// Clarabel asks for the lower factor only.
#[unsafe(no_mangle)]
unsafe extern "C" fn dpotrf_(_: Flag, n: Int, a: *mut f64, lda: Int, info: &mut c_int) {
    unsafe {
        let factors = view(a, *n, *n, lda).llt(Side::Lower);
        *info = c_int::from(factors.is_err());
        if let Ok(factors) = factors {
            accumulate(view_mut(a, *n, *n, lda), b'L', 1.0, &factors.L().to_owned(), 0.0);
        }
    }
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dpotrs_(
    _: Flag, n: Int, count: Int, a: *const f64, lda: Int, b: *mut f64, ldb: Int, info: &mut c_int,
) {
    unsafe {
        let lower = view(a, *n, *n, lda);
        solve_lower_triangular_in_place(lower, view_mut(b, *n, *count, ldb), Par::Seq);
        solve_upper_triangular_in_place(lower.transpose(), view_mut(b, *n, *count, ldb), Par::Seq);
    }
    *info = 0;
}

/// Clarabel asks for all eigenvalues.
#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dsyevr_(
    job: Flag, _: Flag, triangle: Flag, n: Int, a: *mut f64, lda: Int, _: &f64, _: &f64, _: Int,
    _: Int, _: &f64, found: &mut c_int, values: *mut f64, vectors: *mut f64, ldz: Int,
    _: *mut c_int, work: &mut f64, work_size: Int, int_work: &mut c_int, _: Int, info: &mut c_int,
) {
    (*work, *int_work, *info) = (1.0, 1, 0);
    unsafe {
        if *work_size < 0 {
            return;
        }
        let (matrix, values) = (view(a, *n, *n, lda), std::slice::from_raw_parts_mut(values, *n as usize));
        *found = *n;
        let outcome = if *job as u8 == b'N' {
            matrix.self_adjoint_eigenvalues(side(triangle)).map(|found| values.copy_from_slice(&found))
        } else {
            matrix.self_adjoint_eigen(side(triangle)).map(|eigen| {
                values.iter_mut().enumerate().for_each(|(i, value)| *value = eigen.S()[i]);
                view_mut(vectors, *n, *n, ldz).copy_from(eigen.U());
            })
        };
        *info = c_int::from(outcome.is_err());
    }
}

/// Clarabel asks for the thin decomposition.
#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dgesvd_(
    _: Flag, _: Flag, m: Int, n: Int, a: *mut f64, lda: Int, values: *mut f64, u: *mut f64,
    ldu: Int, vt: *mut f64, ldvt: Int, work: &mut f64, work_size: Int, info: &mut c_int,
) {
    (*work, *info) = (1.0, 0);
    unsafe {
        if *work_size < 0 {
            return;
        }
        let Ok(svd) = view(a, *m, *n, lda).thin_svd() else { return *info = 1 };
        let rank = (*m).min(*n);
        (0..rank as usize).for_each(|i| *values.add(i) = svd.S()[i]);
        view_mut(u, *m, rank, ldu).copy_from(svd.U());
        view_mut(vt, rank, *n, ldvt).copy_from(svd.V().transpose());
    }
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dgesdd_(
    job: Flag, m: Int, n: Int, a: *mut f64, lda: Int, values: *mut f64, u: *mut f64, ldu: Int,
    vt: *mut f64, ldvt: Int, work: &mut f64, work_size: Int, _: *mut c_int, info: &mut c_int,
) {
    unsafe { dgesvd_(job, job, m, n, a, lda, values, u, ldu, vt, ldvt, work, work_size, info) }
}
