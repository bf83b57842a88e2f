use super::damage::mutate;
use super::{Scratch, assert_refused, resaved};
use crate::io::goal_file::GoalFile;
use crate::io::mission_file;
use crate::model::{ErrorKind, Goal, Problem, Result, rng};
use crate::testing::seeds;
use encoding_rs::{SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
use std::f64::consts::{FRAC_PI_2, PI};

const SITE: &str = "map: maps/warehouse.yaml\nplaces: {gate: [1, 8, 0.5], bay: [19, 4]}\n\
    robots: [{name: a, start: [1, 1]}, {name: b, start: [1, 3]}]\n";
const TABLE: &str = "name,x,y,yaw,dwell,robots,after\nKüche,6.5,-1.25,1.5,4,a b,\nhall,12,3,,,,Küche\n";
const GOALS: &str = "goals: [{name: Küche, at: [6.5, -1.25, 1.5], dwell: 4, robots: [a, b]}, \
    {name: hall, at: [12, 3], after: Küche}]";
const JOBS: &str = "job,place,x,y,dwell,load,release,due,priority,robot,confirm,action\n\
    one,gate,,,2,0.5,10,90,3,b,,pick\ntwo,,5,6,,,,,,,,\none,bay,,,4,0.5,,,,,yes,\n";
const WAYPOINTS: &str = "waypoints:\n  waypoint0:\n    pose:\n      - 6.5\n      - 1.25\n      - 0\n    \
    orientation:\n      - 0.7071\n      - 0\n      - 0\n      - -0.7071\n  waypoint1:\n    pose: [3, 4, 0]\n    \
    orientation: [0, 0, 0, 1]\n";

struct Reader {
    scratch: Scratch,
    site: Problem,
    warnings: Vec<String>,
}

impl Reader {
    fn new(name: &str) -> Self {
        let site =
            Problem::from_yaml(&format!("{SITE}goals: [{{name: own, at: [2, 2]}}]"), "examples").unwrap();
        Self { scratch: Scratch::new(name), site, warnings: Vec::new() }
    }

    fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> GoalFile {
        GoalFile::new(self.scratch.put(name, contents))
    }

    fn load(&mut self, file: &GoalFile) -> Result<Vec<Goal>> {
        self.warnings.clear();
        self.site.with_goals(file, &mut self.warnings).map(|problem| problem.goals)
    }

    fn table(&mut self, contents: impl AsRef<[u8]>) -> Result<Vec<Goal>> {
        self.load(&self.file("goals.csv", contents))
    }

    /// The only warning has these words; there is none if they are empty.
    fn assert_warned(&self, words: &str) {
        let is_right = self.warnings.len() == usize::from(!words.is_empty());
        assert!(
            is_right && self.warnings.concat().contains(words),
            "wanted {words:?}, got {:?}",
            self.warnings
        );
    }
}

/// Those of a problem file with these lists.
fn goals(lists: &str) -> Vec<Goal> {
    Problem::from_yaml(&format!("{SITE}{lists}"), "examples").unwrap().goals
}

#[test]
fn a_table_from_any_spreadsheet_reads_like_the_problem_file() {
    let (mut reader, clean) = (Reader::new("tables"), goals(GOALS));
    let european = TABLE.replace(',', ";").replace('.', ",");
    let respelt = [
        TABLE.into(),
        TABLE.replace(',', "\t"),
        TABLE.replace(',', " , "),
        TABLE.replace('\n', ",,\n,,,,,,,,\n\n"),
        TABLE.replace("a b", "\"a, b\"").replace("6.5", "\"6,5\"").replace("-1.25", "\u{2212}125e-2"),
        format!("Goals, hall 3\nPlace:,north\nRows:,2\n\n{TABLE}"),
        format!("sep=;\n{european}"),
        european.replace(';', "\t"),
        european,
        ";AFTER;Robot;Dwell time (s);Theta [rad];posY;X (mm);Goal;z\n;;a|b;4;1,5;-1,25;6500;Küche;0\n;Küche;;;;3;12000;hall;0"
            .into(),
    ];
    for bytes in respelt.map(String::into_bytes).into_iter().chain(resaved(TABLE).into_iter().take(9)) {
        assert_eq!(reader.table(&bytes).unwrap(), clean, "{}", String::from_utf8_lossy(&bytes));
        reader.assert_warned("");
    }
}

#[test]
fn what_is_skipped_in_a_table_gets_a_warning() {
    let (mut reader, clean) = (Reader::new("skipped"), goals(GOALS));
    for (text, words) in [
        (
            TABLE.replace('\n', ",\n").replace("after,", "after,dwel"),
            "the column \"dwel\" is ignored; did you mean \"dwell\"?",
        ),
        (format!("id,{}", TABLE.trim_end().replace('\n', "\n7,")), "the column \"id\" is ignored"),
        (format!("{TABLE}#old,1,2\n# a note"), "row 4 is skipped"),
        (format!("a,b,c,d,e,f,g\n{TABLE}"), "row 1 is skipped, as are all above the header in row 2"),
        (TABLE.replace("a b,", "a b"), "row 2 has only 6 of the 7 cells"),
        (format!("{TABLE}Summe:,18.5,1.75"), "row 4 is taken for a row of sums"),
        (format!("{TABLE}Total,18.5,1.75"), "row 4 is taken for a row of sums"),
    ] {
        assert_eq!(reader.table(text).unwrap(), clean);
        reader.assert_warned(words);
    }
}

#[test]
fn a_table_without_a_header_has_x_and_y_perhaps_with_a_name_and_a_yaw() {
    let mut reader = Reader::new("bare");
    let (plain, named) =
        ("[{at: [6.5, 1]}, {at: [2, 3, 0.5]}]", "[{name: p, at: [6.5, 1]}, {at: [2, 3, 0.5]}]");
    for (text, clean, words) in [
        ("6.5,1\n2,3,0.5", plain, ""),
        ("6,5;1\n2;3;0,5", plain, ""),
        ("17,1,2\n9,3,4", "[{at: [17, 1, 2]}, {at: [9, 3, 4]}]", "not for a number, x and y"),
        ("\t\tp\t6,5\t1\n\t\t\t2\t3\t0,5", named, ""),
        ("My goals\n\np,6.5,1\n,2,3,0.5", named, "row 1 is taken for a title"),
    ] {
        assert_eq!(reader.table(text).unwrap(), goals(&format!("goals: {clean}")), "{text}");
        reader.assert_warned(words);
    }
}

#[test]
fn a_code_page_is_given_or_guessed_aloud() {
    let mut reader = Reader::new("code-pages");
    assert_eq!(reader.table(WINDOWS_1252.encode(TABLE).0).unwrap(), goals(GOALS));
    reader.assert_warned("read as windows-1252, and row 2 as \"Küche,6.5");
    for (encoding, label, name) in [(WINDOWS_1251, "cp1251", "Кухня"), (SHIFT_JIS, "CP932", "表ソ")] {
        let file = reader.file("goals.csv", encoding.encode(&TABLE.replace("Küche", name)).0);
        let file = GoalFile { encoding: Some(label.into()), ..file };
        assert_eq!(reader.load(&file).unwrap(), goals(&GOALS.replace("Küche", name)));
        reader.assert_warned("");
        assert_refused(
            reader.load(&GoalFile { encoding: Some("utf-8".into()), ..file.clone() }),
            "line 2 is not UTF-8",
        );
        assert_refused(
            reader.load(&GoalFile { encoding: Some("morse".into()), ..file }),
            "\"morse\" is unknown",
        );
    }
}

#[test]
fn a_mark_before_three_digits_is_for_decimals_only_where_the_table_shows_that() {
    let mut reader = Reader::new("marks");
    for text in ["x,y\n1.200,3", "x;y\n1,200;3", "x\ty\n1,200\t3,0", "x;y\n1.200;3.000", "x;y\n1,2;3.0"] {
        assert_eq!(reader.table(text).unwrap(), goals("goals: [{at: [1.2, 3]}]"), "{text}");
    }
    for text in ["x,y\n\"1,200\",3", "x;y\n1.200;3,5", "x;y\n1,200;3.5", "x [mm];y\n1.200;3"] {
        assert_refused(reader.table(text), "row 2: x");
        assert_refused(reader.table(text), "for decimals or for thousands");
    }
}

#[test]
fn degrees_can_be_said_and_are_suspected_beyond_a_full_turn() {
    let (mut reader, clean) =
        (Reader::new("degrees"), goals(&format!("goals: [{{at: [1, 2, {FRAC_PI_2}]}}]")));
    for text in [
        "x,y,yaw_deg\n1,2,90",
        "x,y,Heading (°)\n1,2,90",
        "x,y,yaw\n1,2,90°",
        "field.pose.position.x,y in m,yaw\n1,2,90º",
        "1,2,90 deg",
    ] {
        assert_eq!(reader.table(text).unwrap(), clean, "{text}");
        reader.assert_warned("");
    }
    assert_eq!(
        reader.load(&GoalFile { degrees: true, ..reader.file("goals.csv", "1,2,90") }).unwrap(),
        clean
    );
    reader.assert_warned("");
    assert_eq!(reader.table("1.5,2,6.28\n5,2,90\n3,2,-180").unwrap()[1].place.yaw, Some(90.0));
    reader.assert_warned("row 2 has a yaw of 90 radians, which is beyond a full turn (and 1 more)");

    for yaw in ["90deg", "90°", "'90 Degrees'"] {
        assert_eq!(goals(&format!("goals: [{{at: [1, 2, {yaw}]}}]")), clean);
    }
    for (lists, what) in [
        ("goals: [{at: [1, 2, 90]}]", "goal \"g0\""),
        ("jobs: [{stops: [{at: [1, 2, -90]}]}]", "job \"j0\""),
        ("chargers: [{at: [1, 2, 180]}]", "charger \"c0\""),
    ] {
        let map = std::path::absolute("examples/maps").unwrap();
        let text = format!("{}{lists}", SITE.replace("maps", map.to_str().unwrap()));
        reader.warnings.clear();
        Problem::load_with_warnings(reader.scratch.put("problem.yaml", text), &mut reader.warnings).unwrap();
        reader.assert_warned(&format!("{what} has a yaw of"));
    }
    let file = GoalFile { degrees: true, ..reader.file("goals.yaml", WAYPOINTS) };
    assert_refused(reader.load(&file), "--degrees is for tables");
}

#[test]
fn a_table_of_jobs_has_a_row_for_each_stop_or_for_each_job() {
    let mut reader = Reader::new("job-tables");
    let clean = goals(
        "jobs: [{name: one, stops: [{at: gate, dwell: 2, action: pick}, {at: bay, dwell: 4, confirm: true}], \
         load: 0.5, release: 10, due: 90, priority: 3, robots: [b]}, {name: two, stops: [{at: [5, 6]}]}]",
    );
    assert_eq!(reader.table(JOBS).unwrap(), clean);
    let clean =
        goals("jobs: [{name: n, stops: [{at: gate, dwell: 2}, {at: [5, 6], dwell: 7}], release: 120}]");
    for text in [
        "name,from,to_x,to_y,dwell,to_dwell,release\nn,gate,5,6,2,7,120",
        "Job;Pick-up;Drop-off X;Drop-off Y;Pick-up dwell;Dwell;Release (min)\nn;gate;5;6;2;7;2",
    ] {
        assert_eq!(reader.table(text).unwrap(), clean, "{text}");
        reader.assert_warned("");
    }
    assert_eq!(reader.table("place,due\nbay,30").unwrap(), goals("jobs: [{stops: [{at: bay}], due: 30}]"));
    assert_eq!(reader.table("Today\nStation\nbay\ngate").unwrap(), goals("goals: [{at: bay}, {at: gate}]"));
}

#[test]
fn a_bad_table_is_refused_with_the_row_and_the_cause() {
    let mut reader = Reader::new("bad-tables");
    for (text, words) in [
        ("Title\n\nx,y\n1,2\n\n\nn/a,3", "row 7: x: found \"n/a\"; give a number"),
        ("x,y\nNaN,3", "row 2: x: found \"NaN\""),
        ("x,y\n1,\n", "row 2: y is empty"),
        ("x,y\n\"1,234.5\",2", "no mark for thousands"),
        (
            "x,y\n6,5,3,2",
            "row 2: it has 4 cells, but the table has 2 columns; give each column a title, and put a number with a decimal comma",
        ),
        ("x,y,note\n1,2,\"open\n3,4,\n", "row 2: a quote opens, and takes in the rows below"),
        ("x;y;note\n1;2;soon\n3;4;\"\n5;6;\"\n7;8;", "row 3: a quote opens"),
        ("p,1,2\nname,x,y\nq,3,4", "row 1: it has an x and a y, but the header is in row 2"),
        ("x,y\n1,2\n3;4", "row 3: it is one cell; part its cells by ','"),
        ("x,y\n#REF!,2", "row 2: x: found \"#REF!\""),
        ("x,y,due\n1,2,14:30", "a time is in seconds from the start"),
        ("name,row,col\np,1,2", "row 1: it looks like a header, but has no x and y"),
        ("x (in),y (in)\n1,2", "row 1: it looks like a header"),
        (",0,1\n0,4.5,2", "row 1: it may be a goal, or may number the columns"),
        ("2,5,6\n1,7,8\n4,9,1", "row 1: its first column may be x"),
        ("x,y,dwell\n1,2,-1", "row 2: dwell is -1"),
        ("name,x,y\np,1,2\np,3,4", "row 3: the goal of row 2 is named \"p\" too"),
        ("place\ngaet", "row 2: unknown place \"gaet\"; did you mean \"gate\"?"),
        ("name,x,y (ft)\np,1,2", "row 1: a place is missing from the header; give the columns x and y"),
        ("x,y,X\n1,2,3", "row 1: the columns \"x\" and \"X\" mean the same"),
        ("from,to,yaw\ngate,bay,1", "call it from_yaw or to_yaw"),
        ("x,y,due,after\n1,2,3,p", "`after` is for goals"),
        ("job,x,y\nj,1,2\n,3,4", "row 3: it names no job"),
        ("job,x,y,load\nj,1,2,1\nj,3,4,2", "row 3: load differs from that in row 2"),
        ("x,y,priority\n1,2,0", "row 2: job \"j0\": priority is 0"),
        ("x,y,robot\n1,2,c", "unknown robot \"c\""),
        ("6.O,3\n1,2", "row 1: it has a number, but no x and y"),
        ("1,5,6\n2,7,8\n3,9,1", "row 1: its first column may be x, or may number the rows"),
        ("6,5,3,2", "row 1: it has more than a name, x, y and yaw"),
        ("1 2\n3 4", "part the cells by commas"),
        ("x,y\n", "no goals and no jobs"),
        ("", "no row at its top"),
        ("PK\x03\x04", "save its sheet as CSV"),
        (&format!("x,y\n{}", "1,2\n".repeat(20_001)), "over the limit of 20000"),
        (&format!("x,y{}\n1,2", ",note".repeat(1000)), "over the limit of 1000"),
    ] {
        assert_refused(reader.table(text), words);
    }
}

#[test]
fn nav2s_waypoints_have_w_first() {
    let mut reader = Reader::new("waypoints");
    let clean = goals(&format!(
        "goals: [{{name: waypoint0, at: [6.5, 1.25, -{FRAC_PI_2}]}}, {{name: waypoint1, at: [3, 4, {PI}]}}]"
    ));
    for (bytes, name) in resaved(WAYPOINTS).into_iter().zip(["saved.yaml", "saved"].iter().cycle()) {
        assert_eq!(reader.load(&reader.file(name, bytes)).unwrap(), clean);
    }
    for (text, words) in [
        (
            &WAYPOINTS.replace("[0, 0, 0, 1]", "[0, 0, 0.7, 0.7]")[..],
            "waypoint1: orientation: it is no turn on the floor",
        ),
        (&WAYPOINTS.replace("[3, 4, 0]", "[3]"), "waypoint1: pose: give [x, y, z]"),
        ("waypoints: {w: {pose: [1, 2, 1.57]}}", "its third number is z"),
        ("waypoints: [[1, 2]]", "list others as `goals`"),
        ("waypoints: {}", "no goals and no jobs"),
    ] {
        assert_refused(reader.load(&reader.file("saved.yaml", text)), words);
    }
    assert_eq!(reader.load(&reader.file("lists.yaml", GOALS)).unwrap(), goals(GOALS));
}

#[test]
fn a_mission_has_the_ends_and_places_of_one_file_and_the_goals_of_the_other() {
    let reader = Reader::new("mission");
    let text = "places: {bay: [1, 2]}\nrobots: [{name: a, end: bay}]\ngoals: [{at: [9, 9]}]";
    let (problem, table) =
        (reader.scratch.put("problem.yaml", text), reader.file("goals.csv", "name,place\n,bay\nb,bay"));
    let (order, _) =
        mission_file::load(Some(&problem), Some(&table), &Default::default(), &mut Vec::new()).unwrap();
    let names: Vec<&str> = order.goals.iter().map(|goal| &goal.name[..]).collect();
    assert_eq!((names, order.goals[0].place), (vec!["", "b"], order.ends[0].1));
}

#[test]
fn a_mission_warns_of_jobs_that_would_be_done_again() {
    let reader = Reader::new("nameless");
    for (title, is_warned_of) in [("Order", true), ("Job", false)] {
        let table = reader.file("jobs.csv", format!("{title},x,y,load,Assigned robot\no1,1,2,1,r3"));
        let mut warnings = Vec::new();
        let (_, jobs) = mission_file::load(None, Some(&table), &Default::default(), &mut warnings).unwrap();
        assert_eq!(warnings.iter().any(|warning| warning.contains("is done again")), is_warned_of);
        assert_eq!(jobs[0].as_ref().unwrap().robots, ["r3"]);
    }
}

#[test]
fn any_damaged_goal_file_gives_goals_or_a_named_error() {
    let (mut reader, mut read) = (Reader::new("damaged-goals"), 0);
    let samples = [("g.csv", TABLE), ("g.csv", JOBS), ("g.txt", "p;1,5;2\nq;3;4;1\n"), ("g.yaml", WAYPOINTS)];
    for (seed, (name, text)) in seeds(4000).zip(samples.iter().cycle()) {
        match reader.load(&reader.file(name, mutate(&mut rng(seed, 0), text.as_bytes()))) {
            Ok(_) => read += 1,
            Err(error) => assert_eq!(error.kind(), ErrorKind::Invalid, "seed {seed}: {error}"),
        }
    }
    assert!(read > 200, "{read}");
}
