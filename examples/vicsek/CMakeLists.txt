cmake_minimum_required(VERSION 3.25)
project(vicsek LANGUAGES C CXX)

if(NOT TARGET kelpie::kelpie)
  find_package(kelpie REQUIRED)
endif()

add_executable(vicsek main.cpp)
target_link_libraries(vicsek PRIVATE kelpie::kelpie)
kelpie_add_rule(vicsek HEADER vicsek.hpp RULE Vicsek)
