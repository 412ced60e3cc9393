//! Loops that GDB would step over whole.
//!
//! Borland C puts the test of a loop after its body, on the body's last line. If that is its only
//! line, the code never leaves it, and `next` would not stop until the loop ends.

use crate::{Line, Span};

const SHORT_JUMP: u8 = 0xEB;
const NOP: u8 = 0x90;

/// Gives such tests back to the line of the loop's head. `image` is the program's code.
pub(super) fn with_tests_apart(lines: &[Line], image: &[u8]) -> Vec<Line> {
    let mut apart = Vec::from_iter(lines.first().copied());
    for (head, &body) in lines.iter().zip(lines.iter().skip(1)) {
        match test_offset(head, &body, image) {
            // From within the instruction before, since GDB would stop at the start of a line.
            Some(offset) => apart.extend([
                Line { span: Span { size: offset - 1, ..body.span }, ..body },
                Line {
                    span: Span {
                        start: body.span.start.plus(offset - 1),
                        size: body.span.size - offset + 1,
                    },
                    ..*head
                },
            ]),
            None => apart.push(body),
        }
    }
    apart
}

/// The head ends in a jump to the test, and the body in a short one back to its own start.
fn test_offset(head: &Line, body: &Line, image: &[u8]) -> Option<u32> {
    let code = |Span { start, size }| image.get(start.position() as usize..)?.get(..size as usize);
    (body.span.start.region == 0 && head.span.end() == body.span.start).then_some(())?;
    let offset = match *code(head.span)? {
        [.., SHORT_JUMP, distance] => distance,
        [.., SHORT_JUMP, distance, NOP] => distance.checked_sub(1)?,
        _ => return None,
    };
    let goes_back = i64::from(*code(body.span)?.last()? as i8) == -i64::from(body.span.size);
    Some(offset.into()).filter(|offset| goes_back && (2..body.span.size).contains(offset))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Address;

    #[test]
    fn the_test_of_a_loop_goes_to_its_head() {
        let line = |start, size, number| Line {
            span: Span { start: Address::new(0, start), size },
            file: 0,
            number,
        };
        // jmp test; add ax,si; inc si; test: cmp si,9; jl back
        let mut code = [0xEB, 3, 0x01, 0xF0, 0x46, 0x83, 0xFE, 9, 0x7C, 0xF8];
        let lines = [line(0, 2, 1), line(2, 8, 2)];
        assert_eq!(with_tests_apart(&lines, &code), [line(0, 2, 1), line(2, 2, 2), line(4, 6, 1)]);
        code[9] = 0;
        assert_eq!(with_tests_apart(&lines, &code), lines);
    }
}
