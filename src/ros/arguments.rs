//! What follows `--ros-args`, as rcl reads it. r2r keeps that to itself, and drops every section of a parameter
//! file that is not named `/**` or exactly like the node.

use crate::model::{Error, Result};
use r2r::ParameterValue;
use r2r_rcl::*;
use std::ffi::{CStr, CString, c_char};
use std::os::unix::ffi::OsStringExt;

// From `rcl/remap.h`, which r2r's bindings leave out.
unsafe extern "C" {
    fn rcl_remap_topic_name(
        local_arguments: *const rcl_arguments_t,
        global_arguments: *const rcl_arguments_t,
        topic_name: *const c_char,
        node_name: *const c_char,
        node_namespace: *const c_char,
        allocator: rcl_allocator_t,
        output_name: *mut *mut c_char,
    ) -> rcl_ret_t;
}

pub struct Arguments(rcl_arguments_t);

// SAFETY: rcl's arguments are plain heap data, which only their owner reads.
unsafe impl Send for Arguments {}

impl Arguments {
    pub fn parse() -> Result<Self> {
        Self::of(&command_line())
    }

    fn of(words: &[CString]) -> Result<Self> {
        let pointers: Vec<*const c_char> = words.iter().map(|word| word.as_ptr()).collect();
        // SAFETY: the pointers are to C strings that outlive the call, and rcl copies what it keeps.
        unsafe {
            let mut parsed = rcl_get_zero_initialized_arguments();
            let allocator = rcutils_get_default_allocator();
            match rcl_parse_arguments(pointers.len() as i32, pointers.as_ptr(), allocator, &mut parsed) {
                0 => Ok(Self(parsed)),
                code => {
                    Err(Error::internal(format!("rcl read its arguments once, but not again: code {code}")))
                }
            }
        }
    }

    fn parameters(&self, node: &str) -> Vec<(String, ParameterValue)> {
        let mut given = Vec::new();
        // SAFETY: rcl hands over a copy whose arrays have the lengths that it states. It is freed here.
        unsafe {
            let mut copy: *mut rcl_params_t = std::ptr::null_mut();
            rcl_arguments_get_param_overrides(&self.0, &mut copy);
            let Some(all) = copy.as_ref() else { return given };
            for (&pattern, section) in
                items(all.node_names, all.num_nodes).iter().zip(items(all.params, all.num_nodes))
            {
                if names_node(&text(pattern), node) {
                    let names =
                        items(section.parameter_names, section.num_params).iter().map(|&name| text(name));
                    let values =
                        items(section.parameter_values, section.num_params).iter().map(|given| value(given));
                    given.extend(names.zip(values));
                }
            }
            rcl_yaml_node_struct_fini(copy);
        }
        given
    }

    /// The name to which a topic's full name is remapped, if it is.
    pub fn remapped(&self, topic: &str, node: &str, namespace: &str) -> Option<String> {
        let [topic, node, namespace] = [topic, node, namespace].map(|name| CString::new(name).ok());
        let (topic, node, namespace) = (topic?, node?, namespace?);
        // SAFETY: the C strings outlive the call. The result is ours, and is freed by the allocator that made it.
        unsafe {
            let (allocator, mut name) = (rcutils_get_default_allocator(), std::ptr::null_mut());
            rcl_remap_topic_name(
                std::ptr::null(),
                &self.0,
                topic.as_ptr(),
                node.as_ptr(),
                namespace.as_ptr(),
                allocator,
                &mut name,
            );
            let remapped = (!name.is_null()).then(|| text(name));
            allocator.deallocate?(name.cast(), allocator.state);
            remapped
        }
    }
}

fn command_line() -> Vec<CString> {
    std::env::args_os().filter_map(|word| CString::new(word.into_vec()).ok()).collect()
}

/// The parameters for the node of this full name. Of two with one name, the later holds. Each file and each `-p` is
/// read by itself, since rcl keeps both of two values that differ in type, and forgets which was the later.
pub fn parameters(node: &str) -> Result<Vec<(String, ParameterValue)>> {
    let (mut given, mut is_for_ros) = (Vec::new(), false);
    for pair in command_line().windows(2) {
        match pair[0].as_bytes() {
            b"--ros-args" => is_for_ros = true,
            b"--" => is_for_ros = false,
            b"-p" | b"--param" | b"--params-file" if is_for_ros => {
                given.extend(Arguments::of(&[&[c"--ros-args".into()], pair].concat())?.parameters(node));
            }
            _ => {}
        }
    }
    Ok(given)
}

/// Whether a message of this level goes to `/rosout`.
pub fn is_for_rosout(logger: &str, level: u8) -> bool {
    // SAFETY: both only read rcl's logging configuration, and the C string outlives the call.
    CString::new(logger).is_ok_and(|logger| unsafe {
        rcl_logging_rosout_enabled() && rcutils_logging_logger_is_enabled_for(logger.as_ptr(), level.into())
    })
}

/// `*` stands for one part of a name and `**` for any number. A bare name also fits its node in any namespace.
fn names_node(pattern: &str, node: &str) -> bool {
    fn fits(pattern: &[&str], name: &[&str]) -> bool {
        match (pattern, name) {
            (["**", rest @ ..], _) => (0..=name.len()).any(|skipped| fits(rest, &name[skipped..])),
            ([first, rest @ ..], [part, others @ ..]) => {
                (*first == "*" || first == part) && fits(rest, others)
            }
            _ => pattern.is_empty() && name.is_empty(),
        }
    }
    let [mut pattern_parts, parts] =
        [pattern, node].map(|name| name.split('/').filter(|part| !part.is_empty()).collect::<Vec<_>>());
    pattern_parts.dedup_by(|a, b| a == b && *a == "**");
    fits(&pattern_parts, &parts) || parts.last() == Some(&pattern)
}

/// # Safety
/// `first` is null or points to `count` items that outlive the result.
unsafe fn items<'a, T>(first: *const T, count: usize) -> &'a [T] {
    if first.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(first, count) } }
}

/// # Safety
/// `string` is a C string.
unsafe fn text(string: *const c_char) -> String {
    unsafe { CStr::from_ptr(string) }.to_string_lossy().into_owned()
}

/// # Safety
/// Each pointer of the variant is null or valid.
unsafe fn value(variant: &rcl_variant_t) -> ParameterValue {
    unsafe {
        if let Some(&flag) = variant.bool_value.as_ref() {
            ParameterValue::Bool(flag)
        } else if let Some(&whole) = variant.integer_value.as_ref() {
            ParameterValue::Integer(whole)
        } else if let Some(&number) = variant.double_value.as_ref() {
            ParameterValue::Double(number)
        } else if !variant.string_value.is_null() {
            ParameterValue::String(text(variant.string_value))
        } else if let Some(list) = variant.bool_array_value.as_ref() {
            ParameterValue::BoolArray(items(list.values, list.size).to_vec())
        } else if let Some(list) = variant.integer_array_value.as_ref() {
            ParameterValue::IntegerArray(items(list.values, list.size).to_vec())
        } else if let Some(list) = variant.double_array_value.as_ref() {
            ParameterValue::DoubleArray(items(list.values, list.size).to_vec())
        } else if let Some(list) = variant.string_array_value.as_ref() {
            ParameterValue::StringArray(items(list.data, list.size).iter().map(|&item| text(item)).collect())
        } else {
            ParameterValue::NotSet
        }
    }
}
