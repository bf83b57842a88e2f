//! Choices whose values flags, files and parameters name by words.

pub trait Worded: Copy + PartialEq + 'static {
    const WORDS: &[(&str, Self)];

    fn word(self) -> &'static str {
        Self::WORDS.iter().find(|(_, value)| *value == self).map_or("", |(word, _)| word)
    }

    fn from_word(word: &str) -> Result<Self, String> {
        let found = Self::WORDS.iter().find(|(known, _)| *known == word);
        found.map(|&(_, value)| value).ok_or_else(|| {
            let words: Vec<&str> = Self::WORDS.iter().map(|&(known, _)| known).collect();
            format!("{word:?} is none of {}", words.join(", "))
        })
    }
}
