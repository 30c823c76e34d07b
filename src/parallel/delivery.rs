//! Exchanges with some of the other ranks.

use std::collections::BTreeMap;

use bytemuck::Pod;

use super::profile::Collective;
use super::{Phase, Team};

/// Items for other ranks, or for this one.
pub struct Outbox<T>(BTreeMap<usize, Vec<T>>);

impl<T> Default for Outbox<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T> Outbox<T> {
    pub fn post(&mut self, rank: usize, item: T) {
        self.0.entry(rank).or_default().push(item);
    }
}

/// What goes to another rank, and room for just as much as comes from it.
#[derive(Clone, Default)]
pub struct Message {
    pub rank: usize,
    pub outgoing: Vec<f64>,
    pub incoming: Vec<f64>,
}

impl AsMut<Self> for Message {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}

impl Team {
    /// What the ranks posted to this one, in no fixed order. Nobody need know who will send to them. Collective.
    pub fn deliver<T: Pod>(&self, outbox: Outbox<T>) -> Vec<T> {
        self.deliver_with_max(outbox, [0.0]).0
    }

    /// Also returns the largest of some numbers over the ranks, for no more collectives.
    pub fn deliver_with_max<T: Pod, const N: usize>(
        &self,
        Outbox(mut outbox): Outbox<T>,
        mine: [f64; N],
    ) -> (Vec<T>, [f64; N]) {
        let (mut inbox, mut most) = (outbox.remove(&self.rank).unwrap_or_default(), mine);
        if let Some(link) = self.others() {
            outbox.values().for_each(|items| self.profile.count_message(Collective::Delivery, size_of_val(&items[..])));
            self.as_collective(Collective::Delivery, || link.deliver(&outbox, &mut inbox, &mine, &mut most));
        }
        (inbox, most)
    }

    /// Sends and receives a message for each of some other ranks, which do the same, and runs `meanwhile` while they
    /// travel. They count as halos.
    pub fn swap(&self, messages: &mut [impl AsMut<Message>], meanwhile: &mut dyn FnMut()) {
        let Some(link) = self.others() else { return meanwhile() };
        let outer = self.profile.phase();
        self.profile.communicate(Phase::Halos, || {
            let bytes = messages.iter_mut().map(|message| size_of_val(&message.as_mut().outgoing[..])).sum();
            self.profile.count_halos(messages.len(), bytes);
            link.swap(messages, &mut || {
                let communicating = self.profile.enter(outer);
                meanwhile();
                self.profile.enter(communicating);
            });
        });
    }
}
