//! [`Names`], which lets a method take one name or several.

/// One name, or an array, a slice or a `Vec` of them.
///
/// ```
/// use yorm::schema::Names;
///
/// assert_eq!("id".into_names(), ["id"]);
/// assert_eq!(["post_id", "tag_id"].into_names(), ["post_id", "tag_id"]);
/// ```
pub trait Names {
    /// Returns the names, in their order.
    fn into_names(self) -> Vec<String>;
}

impl Names for &str {
    fn into_names(self) -> Vec<String> {
        vec![self.to_owned()]
    }
}

impl<T: AsRef<str>> Names for &[T] {
    fn into_names(self) -> Vec<String> {
        self.iter().map(|name| name.as_ref().to_owned()).collect()
    }
}

impl<T: AsRef<str>, const N: usize> Names for [T; N] {
    fn into_names(self) -> Vec<String> {
        self.as_slice().into_names()
    }
}

impl<T: AsRef<str>> Names for Vec<T> {
    fn into_names(self) -> Vec<String> {
        self.as_slice().into_names()
    }
}
