// A file in shared memory, mapped for as long as the object lives.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdint>
#include <string>
#include <system_error>

namespace pkm {

using Word = std::atomic<std::int64_t>;
static_assert(Word::is_always_lock_free && sizeof(Word) == 8, "Python shares these words");

class Mapping {
public:
  // With a size, replaces the file with zeros and removes it at the end. Without, opens it.
  explicit Mapping(const std::string & path, std::size_t size = 0) : size_(size) {
    if (size) {
      unlink(path.c_str());
      owned_ = path;
    }
    const int file = open(path.c_str(), O_RDWR | O_CLOEXEC | (size ? O_CREAT | O_EXCL : 0), 0600);
    struct stat status {};
    if (file >= 0 && (!size || ftruncate(file, size) == 0) && fstat(file, &status) == 0) {
      size_ = status.st_size;
      data_ = mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, file, 0);
    }
    const int error = errno;
    if (file >= 0) close(file);
    if (data_ == MAP_FAILED) throw std::system_error(error, std::generic_category(), path);
  }
  Mapping(const Mapping &) = delete;
  Mapping & operator=(const Mapping &) = delete;
  ~Mapping() {
    munmap(data_, size_);
    if (!owned_.empty()) unlink(owned_.c_str());
  }

  std::size_t size() const { return size_; }
  template <class T>
  T * at(std::size_t offset) const {
    return reinterpret_cast<T *>(static_cast<char *>(data_) + offset);
  }

private:
  void * data_ = MAP_FAILED;
  std::size_t size_;
  std::string owned_;
};

}  // namespace pkm
