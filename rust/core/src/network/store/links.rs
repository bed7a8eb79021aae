//! Communication links of breakers (Conti et al. 2016, section 3).
//!
//! The paper gives orders of magnitude. Each delay here is a planning value on the side of the 100 ms budget
//! where the paper puts the technology; a measured `link_delay_ms` overrides it.

pub struct Link {
    pub name: &'static str,
    pub delay_ms: f64,
    pub caveat: &'static str,
}

pub const LINKS: [Link; 8] = [
    Link { name: "fibre", delay_ms: 2.0, caveat: "costly unless it is laid for other uses too" },
    Link {
        name: "power_line",
        delay_ms: 5.0,
        caveat: "lost in a three-phase fault and once the line is open",
    },
    Link { name: "microwave", delay_ms: 5.0, caveat: "needs line of sight and fades in rain" },
    Link { name: "wimax", delay_ms: 50.0, caveat: "needs line of sight, which towns rarely give" },
    Link { name: "wireless_mesh", delay_ms: 300.0, caveat: "the delay grows with every hop" },
    Link { name: "satellite", delay_ms: 600.0, caveat: "fit only as a backup in disasters" },
    Link { name: "cellular", delay_ms: 800.0, caveat: "round trips reach 8 s in bad cases" },
    Link {
        name: "sms",
        delay_ms: 5000.0,
        caveat: "takes seconds; fine for sectionalizers, not for breakers",
    },
];

/// Finds a technology whatever its case and separators.
pub(crate) fn find(name: &str) -> Option<&'static Link> {
    let letters = |text: &str| text.replace([' ', '_', '-'], "").to_lowercase();
    let wanted = match letters(name).as_str() {
        "fiber" => "fibre".into(),
        "plc" => "powerline".into(),
        other => other.to_owned(),
    };
    LINKS.iter().find(|link| letters(link.name) == wanted)
}
