//! An XML file as a tree, within limits.

use batt_core::InputError;
use quick_xml::events::{BytesStart, Event};

const DEEPEST: usize = 64;
const MOST_ELEMENTS: usize = 200_000;

#[derive(Debug, Default)]
pub(super) struct Element {
    /// Without its namespace.
    pub name: String,
    pub line: usize,
    pub text: String,
    pub children: Vec<Element>,
    attributes: Vec<(String, String)>,
}

impl Element {
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.trim())
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.is(name))
    }

    /// This element and all that are inside it, in the file's order.
    pub fn walk(&self) -> impl Iterator<Item = &Self> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            waiting.pop().inspect(|element| waiting.extend(element.children.iter().rev()))
        })
    }

    pub fn find(&self, name: &str) -> Option<&Self> {
        self.walk().find(|element| element.is(name))
    }
}

fn opened(tag: &BytesStart<'_>, line: usize) -> Result<Element, String> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let mut element = Element { name: text(tag.local_name().as_ref()), line, ..Element::default() };
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(|cause| cause.to_string())?;
        element.attributes.push((text(attribute.key.as_ref()), text(&attribute.value)));
    }
    Ok(element)
}

/// The root element. Entities are left as they are written, so none can expand.
pub(super) fn parse(origin: &str, text: &str) -> Result<Element, InputError> {
    let mut reader = quick_xml::Reader::from_str(text);
    let (mut open, mut count, mut line, mut counted) = (Vec::<Element>::new(), 0, 1, 0);
    loop {
        let place = (reader.buffer_position() as usize).clamp(counted, text.len());
        line += memchr::memchr_iter(b'\n', &text.as_bytes()[counted..place]).count();
        counted = place;
        let error = |cause: String| InputError::new(origin, cause).at_line(line);
        let damaged = |cause: String| error(format!("is not well-formed XML: {cause}"));
        let event = reader.read_event().map_err(|cause| damaged(cause.to_string()))?;
        match &event {
            Event::Start(tag) | Event::Empty(tag) => {
                count += 1;
                if open.len() == DEEPEST || count > MOST_ELEMENTS {
                    return Err(error(format!(
                        "is past the limits of {MOST_ELEMENTS} elements, nested {DEEPEST} deep"
                    )));
                }
                open.push(opened(tag, line).map_err(damaged)?);
            }
            Event::Text(words) if let Some(element) = open.last_mut() => {
                element.text += String::from_utf8_lossy(words).trim()
            }
            Event::Eof => return Err(damaged("it ends before its elements do".into())),
            _ => {}
        }
        if matches!(event, Event::End(_) | Event::Empty(_)) {
            match (open.pop(), open.last_mut()) {
                (Some(root), None) => return Ok(root),
                (closed, parent) => parent
                    .into_iter()
                    .zip(closed)
                    .for_each(|(parent, closed)| parent.children.push(closed)),
            }
        }
    }
}
