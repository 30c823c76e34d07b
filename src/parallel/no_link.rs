//! Without MPI there is no link to another rank, so none of this can be called.

use std::collections::BTreeMap;

use super::Message;

pub enum Link {}

impl Link {
    pub fn ranks_on_node(&self) -> usize {
        match *self {}
    }

    pub fn max(&self, _: &[f64], _: &mut [f64]) {
        match *self {}
    }

    pub fn min(&self, _: &[i64], _: &mut [i64]) {
        match *self {}
    }

    pub fn sum(&self, _: &[i64], _: &mut [i64]) {
        match *self {}
    }

    pub fn send<T>(&self, _: usize, _: &[T]) {
        match *self {}
    }

    pub fn receive<T>(&self, _: usize, _: &mut Vec<T>) {
        match *self {}
    }

    pub fn swap(&self, _: &mut [impl AsMut<Message>], _: &mut dyn FnMut()) {
        match *self {}
    }

    pub fn deliver<T>(&self, _: &BTreeMap<usize, Vec<T>>, _: &mut Vec<T>, _: &[f64], _: &mut [f64]) {
        match *self {}
    }
}
