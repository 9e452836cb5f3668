//! Reading, writing, syncing and locking.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::windows::fs::{FileExt, OpenOptionsExt};
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::time::Duration;

use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_CALL_NOT_IMPLEMENTED, ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED,
    ERROR_SHARING_VIOLATION, ERROR_WRITE_PROTECT,
};
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_DELETE_ON_CLOSE,
    FILE_ID_INFO, FileIdInfo, GetFileInformationByHandle, GetFileInformationByHandleEx,
};

pub(super) fn is_one_of(error: &io::Error, codes: &[u32]) -> bool {
    let code = error.raw_os_error();
    code.is_some_and(|code| codes.contains(&(code as u32)))
}

/// Unlike its namesake on Unix, this moves the file's cursor. So does [`write_at`].
pub(crate) fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    let mut done = 0;
    while done < buffer.len() {
        match file.seek_read(&mut buffer[done..], offset + done as u64)? {
            0 => return Err(ErrorKind::UnexpectedEof.into()),
            len => done += len,
        }
    }
    Ok(())
}

pub(crate) fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    let mut done = 0;
    while done < bytes.len() {
        match file.seek_write(&bytes[done..], offset + done as u64)? {
            0 => return Err(ErrorKind::WriteZero.into()),
            len => done += len,
        }
    }
    Ok(())
}

pub(crate) fn create_new(path: &Path) -> io::Result<File> {
    File::create_new(path)
}

/// The file and its length, unless it is missing or is no regular file.
#[cfg(feature = "dataset")]
pub(crate) fn open_regular(path: &Path) -> io::Result<Option<(File, u64)>> {
    // Opening a port or a pipe is felt at its other end.
    if super::names_device(path) {
        return Ok(None);
    }
    match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound || path.is_dir() => Ok(None),
        Err(error) => Err(error),
        Ok(file) => {
            let about = file.metadata()?;
            Ok(about.is_file().then_some((file, about.len())))
        }
    }
}

/// Whether the file system lacks the call altogether, as against failing it this time.
pub(crate) fn is_unsupported(error: &io::Error) -> bool {
    let codes = [
        ERROR_INVALID_FUNCTION,
        ERROR_NOT_SUPPORTED,
        ERROR_CALL_NOT_IMPLEMENTED,
    ];
    is_one_of(error, &codes)
}

/// Makes a file's bytes last, as far as its file system can.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if is_unsupported(&error) => Ok(()),
        result => result,
    }
}

/// [`sync`], for a file that another program may have written.
pub(crate) fn sync_path(path: &Path) -> io::Result<()> {
    // Only those who may write a file may flush it.
    let forbidden = [
        ERROR_ACCESS_DENIED,
        ERROR_SHARING_VIOLATION,
        ERROR_WRITE_PROTECT,
    ];
    match File::options().write(true).open(path) {
        Err(error) if is_one_of(&error, &forbidden) => Ok(()),
        file => sync(&file?),
    }
}

/// Makes the names in a folder last, where that can be asked for.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    let mut options = File::options();
    options.write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
    // Windows promises nothing about flushing a folder, so no error here means that data is lost.
    let _ = options.open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Waits for this process's turn in a folder, which lasts until the result is dropped.
///
/// A folder cannot be locked. The lock is a file in it that only one handle may have open, and
/// that Windows deletes with that handle, even if the process is killed.
pub(crate) fn lock_folder(folder: &Path) -> io::Result<File> {
    let mut options = File::options();
    options.write(true).create(true).truncate(false);
    options
        .share_mode(0)
        .custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    let mut denials = 0;
    loop {
        match options.open(folder.join(".fks-lock")) {
            Err(error) if is_one_of(&error, &[ERROR_SHARING_VIOLATION]) => denials = 0,
            // So Windows answers while it deletes the last holder's file, but not for long.
            Err(error) if is_one_of(&error, &[ERROR_ACCESS_DENIED]) && denials < 50 => denials += 1,
            result => return result,
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Windows' lazy writer starts by itself.
pub(crate) fn start_writeback(_: &File, _offset: u64, _len: u64) {}

/// What tells a file or a folder from all others, under any of its names.
pub(crate) type Identity = (u64, u128);

pub(crate) fn identity(path: &Path) -> io::Result<Identity> {
    if super::names_device(path) {
        return Err(ErrorKind::Unsupported.into());
    }
    let mut options = File::options();
    options
        .access_mode(0)
        .custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
    let file = options.open(path)?;
    let handle = file.as_raw_handle();

    // ReFS needs all 128 bits of a file's number, and FAT has only the older call.
    let mut id = FILE_ID_INFO::default();
    let (to, len) = ((&raw mut id).cast(), size_of::<FILE_ID_INFO>() as u32);
    // SAFETY: the handle is open, and `to` is a live value of this class and length.
    if unsafe { GetFileInformationByHandleEx(handle, FileIdInfo, to, len) } != 0 {
        let number = u128::from_le_bytes(id.FileId.Identifier);
        return Ok((id.VolumeSerialNumber, number));
    }
    let mut about = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and the pointer is to a live value of the right type.
    if unsafe { GetFileInformationByHandle(handle, &mut about) } == 0 {
        return Err(io::Error::last_os_error());
    }
    let number = u128::from(about.nFileIndexHigh) << 32 | u128::from(about.nFileIndexLow);
    Ok((about.dwVolumeSerialNumber.into(), number))
}
