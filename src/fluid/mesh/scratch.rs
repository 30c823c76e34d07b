//! Fields that a stage of the step borrows for as long as it needs them.
//!
//! A borrowed field has one owner, and goes back when it is dropped. So no stage can read what another has left behind, and
//! the memory in use is the most that is borrowed at one time.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Dense, Frame};

/// The fields that nobody holds. The last to come back goes out first, since it is the likeliest to be in the cache.
#[derive(Clone, Default)]
pub(super) struct Pool(Arc<Mutex<Vec<Dense>>>);

/// `N` borrowed fields. They start with arbitrary values.
pub struct Lent<const N: usize> {
    fields: [Dense; N],
    pool: Pool,
}

impl Pool {
    fn idle(&self) -> MutexGuard<'_, Vec<Dense>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn lend<const N: usize>(&self, frame: Frame) -> Lent<N> {
        let mut idle = self.idle();
        let mut fields = std::array::from_fn(|_| idle.pop().unwrap_or_else(|| Dense::zeros(frame)));
        if cfg!(test) {
            // This makes a unit test fail if a stage reads a value that it has not written.
            fields.iter_mut().for_each(|field| field.fill(f64::NAN));
        }
        Lent { fields, pool: self.clone() }
    }

    pub fn free(&self) {
        self.idle().clear();
    }
}

impl<const N: usize> Drop for Lent<N> {
    fn drop(&mut self) {
        self.pool.idle().extend(self.fields.iter_mut().map(std::mem::take));
    }
}

impl<const N: usize> Deref for Lent<N> {
    type Target = [Dense; N];

    fn deref(&self) -> &[Dense; N] {
        &self.fields
    }
}

impl<const N: usize> DerefMut for Lent<N> {
    fn deref_mut(&mut self) -> &mut [Dense; N] {
        &mut self.fields
    }
}
