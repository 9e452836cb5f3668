//! LMDB through heed: built by appending in key order (the sort is counted), which fills every
//! page, and read in one long transaction without locks.

use std::path::Path;

use anyhow::{Context, Result};
use heed::types::Bytes;
use heed::{
    CommitOrAbort, Comparator, Database, Env, EnvFlags, EnvOpenOptions, PutFlags, RoTxn, WithTls,
};

use crate::store::{Store, sorted};
use crate::workload::{Records, Workload};

/// `C` orders the keys: integers have a comparator of their own.
pub struct Lmdb<C> {
    database: Database<'static, Bytes, Bytes, C>,
    transaction: RoTxn<'static, WithTls>,
}

impl<W: Workload, C: Comparator + 'static> Store<W> for Lmdb<C> {
    const NAME: &str = "lmdb";

    fn build(records: &Records<W>, path: &Path) -> Result<()> {
        let env = environment(path, EnvFlags::NO_MEM_INIT)?;
        let database = env.create_databases_and_commit(env.write_txn()?, |opener, txn| {
            let options = opener.database_options().types::<Bytes, Bytes>();
            let created = options.key_comparator::<C>().create(txn);
            created.map(CommitOrAbort::<_, ()>::Commit)
        })?;
        let database = database.unwrap_commit();
        let mut txn = env.write_txn()?;
        // `put` would open a cursor and descend the tree for each record.
        let mut cursor = database.iter_mut(&mut txn)?;
        for (key, value) in sorted(records) {
            let (key, value) = (W::to_bytes(&key), W::to_bytes(&value));
            // SAFETY: neither the key nor the value is borrowed from the database.
            unsafe { cursor.put_current_with_options::<Bytes>(PutFlags::APPEND, key, value) }?;
        }
        drop(cursor);
        // A commit syncs.
        Ok(txn.commit()?)
    }

    fn open(path: &Path) -> Result<Self> {
        let env = environment(path, EnvFlags::READ_ONLY)?;
        let database = env.open_databases_and_commit(env.read_txn()?, |opener, txn| {
            let options = opener.database_options().types::<Bytes, Bytes>();
            let opened = options.key_comparator::<C>().open(txn);
            opened.map(CommitOrAbort::<_, ()>::Commit)
        })?;
        Ok(Self {
            database: database.unwrap_commit().context("no database")?,
            transaction: env.static_read_txn()?,
        })
    }

    #[inline(always)]
    fn get<T>(&self, key: W::Item<'_>, read: impl FnOnce(W::Item<'_>) -> T) -> Option<T> {
        let found = self.database.get(&self.transaction, W::to_bytes(&key));
        found
            .expect("an undamaged file")
            .map(W::from_bytes)
            .map(read)
    }
}

fn environment(path: &Path, flags: EnvFlags) -> Result<Env> {
    let mut options = EnvOpenOptions::new();
    options.map_size(1 << 36);
    // SAFETY: no reader opens the file until its one writer has closed it, so no lock is needed.
    let env = unsafe {
        options.flags(flags | EnvFlags::NO_SUB_DIR | EnvFlags::NO_LOCK);
        options.open(path)
    };
    Ok(env?)
}
