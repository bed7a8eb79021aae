/// Conti's cases I, II and III.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Islanding {
    /// Ignores every island.
    Off,
    /// Freezes each island in its first step.
    Static,
    #[default]
    Full,
}
