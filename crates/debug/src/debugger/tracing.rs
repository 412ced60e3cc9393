//! Traces from the prompt.

use super::{Debugger, Reply};
use crate::trace::{Category, Tracer};

/// Among the kinds, it asks for all the data of reads and writes.
const DATA: &str = "data";

fn names(categories: &[Category]) -> String {
    categories.iter().map(|it| it.name()).collect::<Vec<_>>().join(", ")
}

fn category(word: &str) -> Result<Category, String> {
    let known = Category::ALL.into_iter().find(|known| known.name() == word);
    known.or((word == DATA).then_some(Category::Dos)).ok_or_else(|| {
        format!("`{word}` is no kind of trace; there are {}, and {DATA}", names(&Category::ALL))
    })
}

impl Debugger<'_> {
    pub(super) fn trace(&mut self, text: &str) -> Reply {
        let text = text.to_ascii_lowercase();
        let words: Vec<_> = text.split([' ', '\t', ',']).filter(|word| !word.is_empty()).collect();
        let tracer = &mut self.timeline.run.watcher.tracer;
        let mut shown = tracer.as_ref().map_or_else(Vec::new, |it| it.categories().to_vec());
        if let [switch, kinds @ ..] = &words[..] {
            if !matches!((*switch, kinds), ("on", [_, ..]) | ("off", _)) {
                return Err("give `on` and kinds, as in `trace on dos,cpu`, or `off`".to_owned());
            }
            let named = kinds.iter().map(|word| category(word)).collect::<Result<Vec<_>, _>>()?;
            let is_shown = |it: &Category| match named.contains(it) {
                true => *switch == "on",
                false => shown.contains(it) && !named.is_empty(),
            };
            shown = Category::ALL.into_iter().filter(is_shown).collect();
            let has_all_data = *switch == "on" && kinds.contains(&DATA);
            tracer.get_or_insert_with(Tracer::for_prompt).switch_to(shown.clone(), has_all_data);
            self.timeline.run.apply_control();
        }
        Ok(if shown.is_empty() {
            "Not tracing.\n".into()
        } else {
            format!("Tracing {}.\n", names(&shown))
        })
    }
}
