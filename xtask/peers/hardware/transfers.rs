//! The ceilings of any GPU reader, through wgpu alone: copies each way, and a file to the device.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, ensure};
use wgpu::{Buffer, BufferUsages as Usage, MapMode, SubmissionIndex};

use super::jobs::TABLES;
use super::machine::{Gpu, cores, thread_counts, threads_label};
use super::page::{self, gigabytes_per};
use super::reading::{self, in_parallel};
use super::{Options, PARTS};
use crate::timing::race;

struct Device {
    device: wgpu::Device,
    queue: wgpu::Queue,
}

impl Device {
    fn open(name: &str) -> Result<Self> {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        descriptor.backends = wgpu::Backends::VULKAN;
        let instance = wgpu::Instance::new(descriptor);
        let all = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::VULKAN));
        let adapter =
            all.iter().find(|it| it.get_info().name == name).context("the adapter is gone")?;
        let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
        Ok(Self { device, queue })
    }

    fn buffer(&self, size: usize, usage: Usage) -> Buffer {
        let (label, size) = (None, size as u64);
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label,
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    fn submit(&self, from: &Buffer, to: &Buffer, copies: usize) -> Option<SubmissionIndex> {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        (0..copies).for_each(|_| encoder.copy_buffer_to_buffer(from, 0, to, 0, from.size()));
        self.queue.submit([encoder.finish()])
    }

    fn wait(&self, submission_index: Option<SubmissionIndex>) -> Result<()> {
        Ok(self.device.poll(wgpu::PollType::Wait { submission_index, timeout: None }).map(drop)?)
    }

    /// The device has finished with `buffer`. If the mapping fails, so does the use of its range.
    fn map(&self, buffer: &Buffer, mode: MapMode) -> Result<()> {
        buffer.map_async(mode, .., drop);
        Ok(self.device.poll(wgpu::PollType::Poll).map(drop)?)
    }

    /// The threads fill one staging buffer while the device copies the other.
    fn send(
        &self,
        file: &File,
        threads: usize,
        staging: &[Buffer; 2],
        target: &Buffer,
    ) -> Result<()> {
        let mut pending = [None, None];
        for chunk in 0..PARTS {
            let (buffer, pending) = (&staging[chunk % 2], &mut pending[chunk % 2]);
            if pending.is_some() {
                self.wait(pending.take())?;
            }
            self.map(buffer, MapMode::Write)?;
            read_into(buffer, file, chunk * buffer.size() as usize, threads)?;
            buffer.unmap();
            *pending = self.submit(buffer, target, 1);
        }
        self.wait(None)
    }
}

fn read_into(buffer: &Buffer, file: &File, start: usize, threads: usize) -> Result<()> {
    let mut view = buffer.get_mapped_range_mut(..)?;
    let (mut rest, size) = (view.slice(..), buffer.size() as usize);
    let share = size.div_ceil(threads).next_multiple_of(4096);
    let shares = (0..size)
        .step_by(share)
        .map_while(|offset| Some((start + offset, rest.split_off(..share.min(size - offset))?)));
    in_parallel(shares, |(offset, mut bytes)| {
        let (pointer, length) = (bytes.as_raw_element_ptr().as_ptr(), bytes.len());
        // SAFETY: this thread alone may write these bytes, and `pread` does not read them.
        let count = unsafe { libc::pread(file.as_raw_fd(), pointer.cast(), length, offset as i64) };
        ensure!(count == length as isize, "cannot read the file into staging memory");
        Ok(())
    })
}

pub fn measure(options: &Options) -> Result<()> {
    let (gpu, runs) = (Gpu::choose(options)?, options.runs.into());
    let (file, size) = TABLES[0].part(options.part_size())?.file(PARTS)?;
    let (device, chunk) = (Device::open(&gpu.0.name)?, size / PARTS / 4096 * 4096);
    let staging = [(); 2].map(|()| device.buffer(chunk, Usage::MAP_WRITE | Usage::COPY_SRC));
    let resident = device.buffer(chunk, Usage::COPY_DST | Usage::COPY_SRC);
    let on_host = device.buffer(chunk, Usage::COPY_DST | Usage::MAP_READ);
    for threads in thread_counts(cores()) {
        let [seconds] =
            race(runs, [&mut || device.send(file.as_file(), threads, &staging, &resident)])?;
        let row = format!("The same into the memory of {}", gpu.label());
        page::cell(
            reading::TITLE,
            &row,
            &threads_label(threads),
            gigabytes_per(PARTS * chunk, seconds),
        );
    }

    let copy = |from, to, copies| device.wait(device.submit(from, to, copies));
    let [word, other] = [Usage::COPY_SRC, Usage::COPY_DST].map(|usage| device.buffer(4, usage));
    let [back, latency] =
        race(runs, [&mut || copy(&resident, &on_host, PARTS), &mut || copy(&word, &other, 1)])?;
    let mut last = vec![0; chunk];
    file.as_file().read_exact_at(&mut last, ((PARTS - 1) * chunk) as u64)?;
    device.map(&on_host, MapMode::Read)?;
    ensure!(on_host.get_mapped_range(..)?[..] == last, "other bytes came back than were sent");
    let title = "Ceilings of transfers";
    page::cell(
        title,
        gpu.label(),
        "From the device to the host, GB/s",
        gigabytes_per(PARTS * chunk, back),
    );
    page::cell(title, gpu.label(), "A submission and its wait, µs", latency * 1e6);
    Ok(())
}
