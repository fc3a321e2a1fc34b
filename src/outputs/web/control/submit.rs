//! A form's way: shown, sent, previewed, confirmed and carried out.

use hyper::{Method, Request, StatusCode, body::Incoming};
use jiff::tz::TimeZone;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::{
    Session,
    guard::{Refused, read_body},
    once::{Done, Submission},
};
use crate::{
    api::{self, Answer},
    outputs::web::{
        forms::{Form, Values},
        page::{FormPage, FormState, Subject},
        reply::{Reply, see_other},
        routes::{Site, Visit, in_time},
    },
};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
const MAX_FORM_BYTES: usize = 16 * 1024;
/// Of the meter's, to choose a reference from.
const MAX_BATCHES: usize = 30;

/// A form, and the meter that it is for.
pub(super) struct Target {
    meter: String,
    form: &'static Form,
}

/// Reads `/meter/NAME/FORM`.
pub(super) fn target(path: &str) -> Option<Target> {
    let (meter, form) = path.strip_prefix("/meter/")?.split_once('/')?;
    Some(Target {
        meter: percent_decode_str(meter).decode_utf8_lossy().into(),
        form: Form::named(form)?,
    })
}

/// The body's values, and after them the query's.
pub(super) async fn read_form(request: Request<Incoming>) -> Result<Values, Refused> {
    let (head, body) = request.into_parts();
    let query = head.uri.query().unwrap_or_default().as_bytes();
    if head.method != Method::POST {
        return Ok(Values::parse(&[query]));
    }
    Ok(Values::parse(&[
        &read_body(body, MAX_FORM_BYTES).await?,
        query,
    ]))
}

impl Site {
    pub(super) async fn form(
        &self,
        request: Request<Incoming>,
        visit: &Visit,
        target: Target,
        session: &Session,
    ) -> Result<Reply, Refused> {
        let is_sent = request.method() == Method::POST;
        let values = read_form(request).await?;
        let (status, state) = if is_sent {
            match self.submit(&target, &values, session).await {
                Ok(Step::Done(reply)) => return Ok(reply),
                Ok(Step::Confirm(state)) => (StatusCode::OK, state),
                Err(Refused(status, reason)) => (status, FormState::Refused(reason)),
            }
        } else {
            (StatusCode::OK, FormState::Blank)
        };
        let (Target { meter: name, form }, record) = (target, self.source.record());
        // The form is of use without them.
        let batches = in_time(record.batches(Some(&name), MAX_BATCHES))
            .await
            .unwrap_or_default();
        let batch = match values.get("batch").parse() {
            Ok(id) => in_time(record.batch(id)).await.ok().flatten(),
            Err(_) => None,
        };
        let missing = || Refused::new(StatusCode::NOT_FOUND, format!("no meter is named “{name}”"));
        let meter = self.source.meter(&name).ok_or_else(missing)?;
        let products = self.source.products(&name);
        let subject = Subject {
            meter,
            products,
            batches,
            batch,
        };
        let view = move |frame| FormPage::new(frame, form, &subject, &values, state);
        Ok(self.page(visit, status, view).await)
    }

    async fn submit(
        &self,
        target: &Target,
        values: &Values,
        session: &Session,
    ) -> Result<Step, Refused> {
        let (tickets, ticket) = (&self.control.tickets, values.get("ticket"));
        let refused = |reason| Refused::new(StatusCode::UNPROCESSABLE_ENTITY, reason);
        let request = target
            .form
            .request(&target.meter, values, &TimeZone::system());
        let wanted = request
            .as_ref()
            .ok()
            .and_then(|request| serde_json::to_string(request).ok());
        let Some(submission) = tickets.check(&session.secret, ticket, &wanted.unwrap_or_default())
        else {
            let reason = "this form was out of date, so nothing was done now; look at the meter's events, and send it again if need be";
            return Err(Refused::new(StatusCode::FORBIDDEN, reason));
        };
        let (request, actor) = (request.map_err(refused)?, session.name.clone());

        // A confirmation holds only for the values that were previewed.
        let is_confirmed = values.get("confirm") == submission.id || tickets.was_sent(&submission);
        if target.form.needs_confirming && !is_confirmed {
            let preview =
                self.to_the_end(|service| async move { service.preview(request, actor).await });
            return Ok(Step::Confirm(FormState::Previewed {
                preview: preview
                    .await?
                    .map_err(|error| refused(format!("{error:#}")))?
                    .into(),
                ticket: ticket.to_owned(),
                confirmation: submission.id,
            }));
        }
        let done = self
            .carry_out(request, actor, &submission)
            .await?
            .map_err(refused)?;
        let meter = utf8_percent_encode(&target.meter, ESCAPED);
        let page = match done.batch_id {
            Some(id) if target.form.leads_to_report => format!("../../batch/{id}"),
            _ => format!("../{meter}"),
        };
        Ok(Step::Done(see_other(&format!(
            "{page}?done={}",
            submission.id
        ))))
    }

    /// A copy that comes while the first is running waits for it, and gets the same outcome.
    async fn carry_out(
        &self,
        request: api::Request,
        actor: String,
        submission: &Submission,
    ) -> Result<Result<Done, String>, Refused> {
        self.to_the_end(|service| {
            let outcome = self.control.tickets.outcome(submission);
            async move {
                let execute = async || match service.execute(request, actor).await {
                    Ok(answer) => Ok(done(&answer)),
                    Err(error) => Err(format!("{error:#}")),
                };
                outcome.get_or_init(execute).await.clone()
            }
        })
        .await
    }
}

enum Step {
    Confirm(FormState),
    Done(Reply),
}

/// The answer to every change has a message.
fn done(answer: &Answer) -> Done {
    let answer = serde_json::to_value(answer).unwrap_or_default();
    Done {
        message: answer["message"].as_str().unwrap_or("done").to_owned(),
        batch_id: answer["batch"]["id"].as_i64(),
    }
}
