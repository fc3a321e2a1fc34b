//! The interface of an output.

use std::{net::SocketAddr, sync::Arc};

use tokio::sync::broadcast;

use crate::{
    api::{EventSource, OutputHealth, Reading, Service, Snapshot},
    config::{Config, Problem, Sections},
};

/// Every output is always there. One that the file does not ask for has settings that say so.
pub(crate) trait Output: Sized + Send + Sync + 'static {
    /// Its top-level keys in the configuration file.
    const KEYS: &[&str];
    /// What it has the HTTP server serve for it.
    const DOCUMENTS: &[Document] = &[];
    type Settings: Send;

    /// Reads and checks its tables. `check` calls this too, so it must start nothing.
    fn settings(file: &Sections<'_>, site: &Config) -> Result<Self::Settings, Problem>;

    /// What it will serve or send to, for `check` to list.
    fn outlets(settings: &Self::Settings) -> Vec<Outlet>;

    /// Claims its port or file. An error stops the daemon before it has touched anything else.
    fn open(settings: Self::Settings) -> anyhow::Result<Self>;

    /// Runs on the `serve` thread until the daemon stops.
    fn run(self: Arc<Self>, context: Context) -> impl Future<Output = ()> + Send;

    /// An error refuses the whole reload, before anything has changed.
    fn check_reload(&self, _settings: &Self::Settings) -> anyhow::Result<()> {
        Ok(())
    }

    fn reload(&self, _settings: Self::Settings) {}

    /// One entry for each thing that it serves or sends to. Every snapshot asks, so it must be quick.
    fn health(&self) -> Vec<OutputHealth>;

    /// Says goodbye. The daemon does not wait long for this.
    fn stop(&self) -> impl Future<Output = ()> + Send {
        async {}
    }
}

/// One thing that an output serves or sends to. It holds no secret, so not even a host.
pub(crate) struct Outlet {
    /// As in its health.
    pub name: String,
    pub details: String,
    listen: Option<SocketAddr>,
}

impl Outlet {
    pub(super) fn new(name: &str, details: impl ToString) -> Self {
        Self {
            name: name.to_owned(),
            details: details.to_string(),
            listen: None,
        }
    }

    pub(super) fn server(name: &str, listen: SocketAddr) -> Self {
        Self {
            listen: Some(listen),
            ..Self::new(name, listen)
        }
    }

    /// The port that the two cannot both have. Port 0 asks for any free one.
    fn shared_port(&self, other: &Self) -> Option<u16> {
        let (own, other) = self.listen.zip(other.listen)?;
        let covers = |wide: SocketAddr, narrow: SocketAddr| {
            wide.ip() == narrow.ip()
                || (wide.ip().is_unspecified() && (wide.is_ipv6() || narrow.is_ipv4()))
        };
        let is_shared = own.port() == other.port() && (covers(own, other) || covers(other, own));
        (is_shared && own.port() != 0).then_some(own.port())
    }
}

pub(super) fn check_ports(outlets: &[Outlet]) -> Result<(), Problem> {
    for (index, one) in outlets.iter().enumerate() {
        for other in &outlets[index + 1..] {
            if let Some(port) = one.shared_port(other) {
                return Err(Problem::in_file(format_args!(
                    "[{}] and [{}] both listen on port {port}; change `listen` in one of them",
                    one.name, other.name
                )));
            }
        }
    }
    Ok(())
}

/// What a running output is given.
#[derive(Clone)]
pub(crate) struct Context {
    pub service: Arc<dyn Service>,
    pub events: Arc<dyn EventSource>,
    /// Every new reading of every meter, for those who subscribe.
    pub readings: broadcast::Sender<Arc<Reading>>,
    pub documents: Arc<[Document]>,
    /// The status page's address, for links. It has no `/` at its end.
    pub page_url: Arc<dyn Fn() -> String + Send + Sync>,
}

/// A text that is made from a snapshot and served over HTTP.
#[derive(Clone, Copy)]
pub(crate) struct Document {
    pub path: &'static str,
    pub content_type: &'static str,
    pub render: fn(Snapshot) -> Parts,
}

/// A text whose parts are made as they are asked for.
pub(crate) type Parts = Box<dyn Iterator<Item = String> + Send>;

/// Declares `Settings` and `Outputs`, each with a member for every output.
macro_rules! outputs {
    ($($name:ident::$type:ident,)+) => {
        use std::{sync::Arc, time::Duration};

        use crate::{api, config};

        const STOP_TIMEOUT: Duration = Duration::from_secs(1);

        pub(crate) fn keys() -> Vec<&'static str> {
            [$($name::$type::KEYS),+].concat()
        }

        pub(crate) struct Settings { $(pub $name: <$name::$type as Output>::Settings),+ }

        impl Settings {
            pub(crate) fn read(file: &config::Sections<'_>, site: &config::Config) -> Result<Self, config::Problem> {
                let settings = Self { $($name: $name::$type::settings(file, site)?),+ };
                output::check_ports(&settings.outlets())?;
                Ok(settings)
            }

            pub(crate) fn outlets(&self) -> Vec<Outlet> {
                [$($name::$type::outlets(&self.$name)),+].into_iter().flatten().collect()
            }
        }

        pub(crate) struct Outputs { $(pub $name: Arc<$name::$type>),+ }

        impl Outputs {
            pub(crate) fn open(settings: Settings) -> anyhow::Result<Self> {
                Ok(Self { $($name: Arc::new($name::$type::open(settings.$name)?)),+ })
            }

            pub(crate) fn start(
                &self,
                service: Arc<dyn api::Service>,
                events: Arc<dyn api::EventSource>,
                readings: tokio::sync::broadcast::Sender<Arc<api::Reading>>,
            ) {
                let documents = [$($name::$type::DOCUMENTS),+].concat().into();
                let web = self.web.clone();
                let page_url = Arc::new(move || web.url());
                let context = Context { service, events, readings, documents, page_url };
                $(tokio::spawn(self.$name.clone().run(context.clone()));)+
            }

            pub(crate) fn check_reload(&self, settings: &Settings) -> anyhow::Result<()> {
                $(self.$name.check_reload(&settings.$name)?;)+
                Ok(())
            }

            pub(crate) fn reload(&self, settings: Settings) {
                $(self.$name.reload(settings.$name);)+
            }

            pub(crate) fn health(&self) -> Vec<api::OutputHealth> {
                [$(self.$name.health()),+].concat()
            }

            pub(crate) async fn stop(&self) {
                let all = async { tokio::join!($(self.$name.stop()),+) };
                let _ = tokio::time::timeout(STOP_TIMEOUT, all).await;
            }
        }
    };
}
pub(super) use outputs;
