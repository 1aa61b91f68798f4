cmake_minimum_required(VERSION 3.18...3.31)
project(unmod_example LANGUAGES CXX)

find_package(unmod 0.3 REQUIRED)

add_executable(example example.cpp)
target_link_libraries(example PRIVATE unmod::unmod)
