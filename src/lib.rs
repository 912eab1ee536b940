//! railverify
