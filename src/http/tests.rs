use super::access::{Access, Role};
use super::guard::Allowance;
use super::limits::{KEPT_EVENTS, Rate};
use super::log::{Entry, Log};
use crate::fleet::without_commands;
use std::time::{Duration, Instant};

#[test]
fn the_log_gives_what_follows_an_id_or_says_that_some_is_lost() {
    let mut log = Log::new();
    let start = log.before_last(0);
    let ids = |log: &Log, id: u64, most: usize| {
        Some(log.after(id, most)?.iter().map(|entry| entry.id - start).collect::<Vec<_>>())
    };
    assert_eq!(ids(&log, start, 5), Some(vec![]));
    for _ in 0..KEPT_EVENTS {
        log.add(Entry::default());
    }
    assert_eq!(ids(&log, start, 2), Some(vec![1, 2]));
    log.add(Entry::default());
    let last = KEPT_EVENTS as u64 + 1;
    assert_eq!(ids(&log, start, 2), None);
    assert_eq!(ids(&log, log.before_last(usize::MAX), 1), Some(vec![2]));
    assert_eq!(ids(&log, log.before_last(1), 5), Some(vec![last]));
    assert_eq!([0, start + last + 1, u64::MAX].map(|id| ids(&log, id, 1)), [None, None, None]);
}

#[test]
fn an_allowance_gives_a_burst_and_then_its_rate() {
    let start = Instant::now();
    let mut allowance = Allowance::new(Rate { per_second: 2.0, burst: 5.0 }, start);
    let mut granted_at = |second: u64| {
        (0..20).filter(|_| allowance.spend(start + Duration::from_secs(second)).is_ok()).count()
    };
    assert_eq!([0, 1, 100].map(&mut granted_at), [5, 2, 5]);
}

#[test]
fn only_loopback_without_other_names_needs_no_token() {
    let allows = |access: &Access, address: &str| access.check_for(address.parse().unwrap()).is_ok();
    let addresses = ["127.0.0.1:80", "[::1]:80", "0.0.0.0:80", "[::]:80", "192.0.2.1:80"];
    assert_eq!(
        addresses.map(|address| allows(&Access::default(), address)),
        [true, true, false, false, false]
    );
    assert!(!allows(&Access::new(None, None, &["fleet.example".into()]).unwrap(), addresses[0]));
    let watched = Access::new(None, Some("watch".into()), &[]).unwrap();
    assert!(addresses.iter().all(|address| allows(&watched, address)));
    assert_eq!(
        [None, Some(""), Some("watc"), Some("watch")].map(|token| watched.role_of(token)),
        [None, None, None, Some(Role::Watch)]
    );
}

#[test]
fn a_host_is_this_machine_or_a_name_that_was_given() {
    let access = Access::new(None, None, &["Fleet.example".into()]).unwrap();
    let is_own = |host: &str| access.is_own(host, "::ffff:192.0.2.1".parse().unwrap());
    assert!(["LOCALHOST", "127.0.0.1", "[::1]", "192.0.2.1", "fleet.EXAMPLE"].into_iter().all(is_own));
    assert!(
        !["", "192.0.2.2", "localhost.example", "127.0.0.1.example", "a.fleet.example"]
            .into_iter()
            .any(is_own)
    );
}

#[test]
fn messages_lose_the_commands_of_the_mission_program() {
    let message =
        "it is cut off by a (release it (`mission release a`)); resume it (`mission resume`) (`mission";
    assert_eq!(without_commands(message), "it is cut off by a (release it); resume it (`mission");
}
