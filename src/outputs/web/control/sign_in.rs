//! Signing in with a link, and out again.

use hyper::{
    Request, StatusCode,
    body::Incoming,
    header::{self, HeaderValue},
};
use jiff::Timestamp;

use super::{
    Client,
    guard::{Refused, header_text},
    must_sign_in,
    people::SESSION_LIFE,
    submit::read_form,
};
use crate::outputs::web::{
    WebSettings,
    page::SignIn,
    reply::{Reply, see_other},
    routes::{Site, Visit, parameter},
};

const BAD_LINK: &str = "this sign-in link has been used or has expired; ask for a new one";

impl Site {
    /// Only the button uses the link up, so a chat's preview of it does no harm.
    pub(super) async fn offer_sign_in(
        &self,
        visit: &Visit,
        client: &Client,
    ) -> Result<Reply, Refused> {
        let code = parameter(&visit.uri, "code")
            .unwrap_or_default()
            .into_owned();
        match self.control.people.name_for_link(&code, Timestamp::now()) {
            Some(name) => Ok(self
                .page(visit, StatusCode::OK, |frame| SignIn { frame, name, code })
                .await),
            // People open their link again when they look for the page.
            None if client.session.is_some() => Ok(see_other("./")),
            None if code.is_empty() => Err(must_sign_in()),
            None => Err(self.control.failures.note(client.peer, BAD_LINK)),
        }
    }

    pub(super) async fn sign_in(
        &self,
        request: Request<Incoming>,
        client: &Client,
        settings: &WebSettings,
    ) -> Result<Reply, Refused> {
        let origin = header_text(request.headers(), header::ORIGIN);
        let is_encrypted = settings.tls.is_some()
            || match origin {
                Some(origin) => origin.starts_with("https:"),
                None => settings
                    .url
                    .as_ref()
                    .is_some_and(|url| url.scheme_str() == Some("https")),
            };
        let values = read_form(request).await?;
        let (people, code, now) = (&self.control.people, values.get("code"), Timestamp::now());
        // A wrong code never reaches the disk.
        let signed_in = match people.name_for_link(code, now) {
            Some(name) => people
                .sign_in(code, now)
                .await
                .map_err(unwritten)?
                .zip(Some(name)),
            None => None,
        };
        let mut reply = see_other("./");
        match signed_in {
            Some((secret, name)) => {
                tracing::info!(name, from = %client.peer.ip(), "signed in");
                self.set_cookie(&mut reply, &secret, SESSION_LIFE.as_secs(), is_encrypted);
            }
            None if client.session.is_some() => {}
            None => return Err(self.control.failures.note(client.peer, BAD_LINK)),
        }
        Ok(reply)
    }

    pub(super) async fn sign_out(
        &self,
        request: Request<Incoming>,
        client: &Client,
    ) -> Result<Reply, Refused> {
        let mut reply = see_other("./");
        let Some(session) = &client.session else {
            return Ok(reply);
        };
        let values = read_form(request).await?;
        if self
            .control
            .tickets
            .check(&session.secret, values.get("ticket"), "")
            .is_none()
        {
            return Err(Refused::new(
                StatusCode::FORBIDDEN,
                "the page was out of date; sign out again",
            ));
        }
        self.control
            .people
            .sign_out(&session.secret)
            .await
            .map_err(unwritten)?;
        self.set_cookie(&mut reply, "", 0, false);
        Ok(reply)
    }

    /// With no `Path`, a browser takes the folder of the request, which includes a proxy's prefix.
    /// `Lax` lets a link in a notification arrive signed in.
    fn set_cookie(&self, reply: &mut Reply, secret: &str, seconds: i64, is_encrypted: bool) {
        let (name, secure) = (
            &self.control.cookie_name,
            if is_encrypted { "; Secure" } else { "" },
        );
        let cookie = format!("{name}={secret}; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}");
        if let Ok(cookie) = HeaderValue::try_from(cookie) {
            reply.headers_mut().insert(header::SET_COOKIE, cookie);
        }
    }
}

fn unwritten(error: anyhow::Error) -> Refused {
    Refused::new(StatusCode::SERVICE_UNAVAILABLE, format!("{error:#}"))
}
