//! The access commands. The HTTP server keeps the list of people.

use std::time::Duration;

use anyhow::{Result, ensure};
use jiff::Timestamp;

use super::Caller;
use crate::{
    api::{
        AccessGranted, AccessList, AccessRemoved, AddAccess, Event, EventKind, Handler, LinkAccess,
        ListAccess, RemoveAccess,
    },
    daemon::meter::now,
    units::{Period, format_duration},
};

const DEFAULT_LINK_LIFE: Duration = Duration::from_secs(3600);
const MAX_LINK_LIFE: Duration = Duration::from_secs(7 * 86_400);

impl Handler<AddAccess> for Caller<'_> {
    async fn handle(&self, AddAccess { name, valid_for }: AddAccess) -> Result<AccessGranted> {
        let (people, expires) = (self.plant.outputs.web.people(), expiry(valid_for)?);
        let (token, code) = people.add(&name.0, now().wall, expires).await?;
        self.tell(&name.0, "may now operate the plant over HTTP")
            .await;
        Ok(self.granted(name.0, Some(token), &code, expires))
    }
}

impl Handler<LinkAccess> for Caller<'_> {
    async fn handle(&self, LinkAccess { name, valid_for }: LinkAccess) -> Result<AccessGranted> {
        let (people, expires) = (self.plant.outputs.web.people(), expiry(valid_for)?);
        let code = people.new_link(&name.0, expires).await?;
        self.tell(&name.0, "was given a new sign-in link").await;
        Ok(self.granted(name.0, None, &code, expires))
    }
}

impl Handler<RemoveAccess> for Caller<'_> {
    async fn handle(&self, RemoveAccess { name }: RemoveAccess) -> Result<AccessRemoved> {
        const DONE: &str =
            "has no access now: the token, the link and every browser are signed out";
        self.plant.outputs.web.people().remove(&name.0).await?;
        self.tell(&name.0, DONE).await;
        Ok(AccessRemoved {
            message: format!("{} {DONE}", name.0),
        })
    }
}

impl Handler<ListAccess> for Caller<'_> {
    async fn handle(&self, _: ListAccess) -> Result<AccessList> {
        let people = self.plant.outputs.web.people().list(now().wall).await?;
        Ok(AccessList { people })
    }
}

impl Caller<'_> {
    /// Access does not rest on the record, so its trouble is no error here.
    async fn tell(&self, name: &str, what: &str) {
        let message = format!("{name} {what}");
        let mut event = Event::new(
            now().wall,
            "".into(),
            EventKind::AccessChanged,
            name,
            message,
        );
        event.actor = self.actor.map(str::to_owned);
        self.plant.sinks.events.publish(event, None);
        let _ = self.plant.store.sync().await;
    }

    fn granted(
        &self,
        name: String,
        token: Option<String>,
        code: &str,
        link_expires: Timestamp,
    ) -> AccessGranted {
        let web = &self.plant.outputs.web;
        let mut message = format!("{name} can sign in with this link, once");
        if let Some(advice) = web.link_advice() {
            message += &format!(". {advice}");
        }
        AccessGranted {
            message,
            name,
            token,
            link: format!("{}/sign-in?code={code}", web.url()),
            link_expires,
        }
    }
}

fn expiry(valid_for: Option<Period>) -> Result<Timestamp> {
    let life = valid_for.map_or(DEFAULT_LINK_LIFE, |period| period.0);
    ensure!(
        (Duration::from_secs(1)..=MAX_LINK_LIFE).contains(&life),
        "a link can be valid for 1 s to {}",
        format_duration(MAX_LINK_LIFE.as_secs_f64())
    );
    Ok(now().wall.checked_add(life)?)
}
